"""Belief propagation with a layered schedule, and restarts."""

from leenb.decoders.layered.decoder import MAX_RESTARTS, LayeredBP

__all__ = ["MAX_RESTARTS", "LayeredBP"]
