"""Belief propagation: the flooding decoders, the parts that the layered one shares, and density evolution.

`flooding` and `precise` hold the settings, `state` and `priors` prepare a kernel's arrays, and `kernel` is one
iteration. Its check step is `convolution`, `hartley` or `fourier`, as `state.make_plan` chooses for each q.
`population` runs the same steps on a random graph, for `evolution` and `threshold`.
"""

from leenb.decoders.bp.flooding import BP
from leenb.decoders.bp.precise import PreciseBP

__all__ = ["BP", "PreciseBP"]
