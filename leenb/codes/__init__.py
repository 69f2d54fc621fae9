"""Linear codes over Z_q: `Code` and its algebra, the ways to construct one, and its minimum distance."""

from leenb.codes.code import Code
from leenb.codes.construction import peg_code, random_code
from leenb.codes.distance import MinimumDistance, minimum_distance, weight_distribution
from leenb.codes.mdpc import mdpc_code
from leenb.codes.quasi_cyclic import quasi_cyclic_code

__all__ = [
    "Code",
    "MinimumDistance",
    "mdpc_code",
    "minimum_distance",
    "peg_code",
    "quasi_cyclic_code",
    "random_code",
    "weight_distribution",
]
