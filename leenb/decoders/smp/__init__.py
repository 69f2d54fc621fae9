"""Symbol message passing: the decoder and its kernel, the weights of its votes, and its density evolution."""

from leenb.decoders.smp.decoder import SMP

__all__ = ["SMP"]
