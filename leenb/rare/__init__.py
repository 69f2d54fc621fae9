"""Failure rates too low to count, and the errors behind them. docs/rare.md has the method.

Its words: the *ladder* is a row of noise laws, from heavy noise down to the channel's. A *run* follows a population
of failures down it, and gives one estimate. A *core* is a failing error from which no symbol can be dropped.
A *piece* of work is a search for cores, a run and a plain count.
"""

from leenb.codes.mdpc import mdpc_code
from leenb.rare.estimate import Estimate
from leenb.rare.floors import Radius, guaranteed_radius, light_codewords, trapping_sets, union_bound
from leenb.rare.run import estimate_bler

__all__ = [
    "Estimate",
    "Radius",
    "estimate_bler",
    "guaranteed_radius",
    "light_codewords",
    "mdpc_code",
    "trapping_sets",
    "union_bound",
]
