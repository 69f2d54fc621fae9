"""What a decoder is, and a folder for each family of them."""

from leenb.decoders.base import Decoder
from leenb.decoders.bp import BP
from leenb.decoders.bp.precise import PreciseBP
from leenb.decoders.layered import LayeredBP
from leenb.decoders.lsf import LSF
from leenb.decoders.osd import OSD
from leenb.decoders.outcomes import Decoded, Trace
from leenb.decoders.smp import SMP

__all__ = [
    "BP",
    "Decoded",
    "Decoder",
    "LSF",
    "LayeredBP",
    "OSD",
    "PreciseBP",
    "SMP",
    "Trace",
]
