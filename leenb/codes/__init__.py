"""Linear codes over Z_q: `Code` and its algebra, and the ways to construct one."""

from leenb.codes.code import Code
from leenb.codes.construction import peg_code, random_code
from leenb.codes.mdpc import mdpc_code
from leenb.codes.quasi_cyclic import quasi_cyclic_code

__all__ = ["Code", "mdpc_code", "peg_code", "quasi_cyclic_code", "random_code"]
