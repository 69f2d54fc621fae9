"""The average Lee weight spectrum of a regular ensemble.

`finite` finds it at one length, with the polynomials of `powers`. `growth` finds its exponent for long codes, at
a `saddle` point. Both count symbols by their `orbits`.
"""

from leenb.spectrum.finite import Spectrum, weight_spectrum
from leenb.spectrum.growth import gilbert_varshamov_radius, spectrum_growth_rate

__all__ = ["Spectrum", "gilbert_varshamov_radius", "spectrum_growth_rate", "weight_spectrum"]
