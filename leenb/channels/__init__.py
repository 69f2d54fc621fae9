"""What a channel is, and the ones that come with leenb."""

from leenb.channels.additive import Additive, AdditiveChannel, SymmetricChannel
from leenb.channels.base import Channel, Description, PuncturedChannel, adapted
from leenb.channels.lee import ConstantWeightChannel, LeeChannel
from leenb.channels.psk import HardPSKChannel, PSKChannel

__all__ = [
    "Additive",
    "AdditiveChannel",
    "Channel",
    "ConstantWeightChannel",
    "Description",
    "HardPSKChannel",
    "LeeChannel",
    "PSKChannel",
    "PuncturedChannel",
    "SymmetricChannel",
    "adapted",
]
