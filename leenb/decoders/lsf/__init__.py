"""Lee Symbol Flipping, reconstructed: the decoder and its kernel."""

from leenb.decoders.lsf.decoder import LSF

__all__ = ["LSF"]
