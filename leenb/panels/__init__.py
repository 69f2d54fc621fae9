"""Interactive panels, and what a notebook needs to run in a batch."""

from leenb.panels import controls
from leenb.panels.base import Panel
from leenb.panels.batch import check_parameters, collect, record
from leenb.panels.bounds import BoundsPanel
from leenb.panels.channels import PSKPanel
from leenb.panels.decoding import MessagePanel, RingAwarePanel, TannerPanel
from leenb.panels.distance import DistancePanel
from leenb.panels.errors import ErrorsPanel
from leenb.panels.evolution import SpectrumPanel, StaircasePanel, ThresholdPanel, WavePanel
from leenb.panels.files import CodePanel
from leenb.panels.metric import BallPanel, ChannelPanel, MarginalPanel
from leenb.panels.rare import RarePanel
from leenb.panels.restarts import RestartPanel

__all__ = [
    "BallPanel",
    "BoundsPanel",
    "ChannelPanel",
    "CodePanel",
    "DistancePanel",
    "ErrorsPanel",
    "MarginalPanel",
    "MessagePanel",
    "PSKPanel",
    "Panel",
    "RarePanel",
    "RestartPanel",
    "RingAwarePanel",
    "SpectrumPanel",
    "StaircasePanel",
    "TannerPanel",
    "ThresholdPanel",
    "WavePanel",
    "check_parameters",
    "collect",
    "controls",
    "record",
]
