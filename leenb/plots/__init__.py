"""Figures and tables. A function takes results and returns a plotly figure.

`save` writes a figure or a table for a paper: as LaTeX, PDF, SVG, PNG or CSV.
"""

from leenb.plots.bounds import error_bounds
from leenb.plots.curves import bars, lines
from leenb.plots.distance import distance_bounds
from leenb.plots.errors import counted_rates, error_rates
from leenb.plots.evolution import (
    cliff,
    decoding_wave,
    growth_rate,
    staircase,
    thresholds,
    trajectories,
    tunnel,
)
from leenb.plots.export import save
from leenb.plots.messages import tv_distances
from leenb.plots.metric import lee_ball, lee_circle
from leenb.plots.rare import failing_pattern, rare_rates
from leenb.plots.stack import by_ring
from leenb.plots.tables import table
from leenb.plots.tanner import belief_map, decoding_step, tanner_graph

__all__ = [
    "bars",
    "belief_map",
    "by_ring",
    "cliff",
    "counted_rates",
    "decoding_step",
    "decoding_wave",
    "distance_bounds",
    "error_bounds",
    "error_rates",
    "failing_pattern",
    "growth_rate",
    "lee_ball",
    "lee_circle",
    "lines",
    "rare_rates",
    "save",
    "staircase",
    "table",
    "tanner_graph",
    "thresholds",
    "trajectories",
    "tunnel",
    "tv_distances",
]
