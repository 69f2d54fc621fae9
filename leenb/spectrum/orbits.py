"""The orbits of Z_q under its units: one for each divisor d of q, with the φ(d) symbols of additive order d.

A uniform unit label turns a symbol into a uniform member of its orbit, so whether a word is likely to be a
codeword depends only on how many symbols it has in each orbit.
"""

import numpy as np

from leenb import _checks
from leenb._checks import MAX_DECODER_Q, Ints
from leenb.ensembles import Ensemble
from leenb.refusals import Refusal


def divisors(q: int) -> Ints:
    """The orders of the orbits, from 1 up."""
    return 1 + np.flatnonzero(q % np.arange(1, q + 1) == 0)


def additive_order(symbols: Ints, q: int) -> Ints:
    """How often each symbol must be added to itself to give 0, which names its orbit.

    >>> additive_order(np.arange(8), q=8)
    array([1, 8, 4, 8, 2, 8, 4, 8])
    """
    return q // np.gcd(symbols, q)


def totient(d: int) -> int:
    """φ(d), the size of the orbit of order d."""
    return int(np.count_nonzero(np.gcd(np.arange(d), d) == 1))


def check_regular(q: int, ensemble: Ensemble) -> tuple[int, int, int]:
    """q, dv and dc, if the ensemble is regular and unstructured, with all units as labels."""
    q = _checks.modulus(q, MAX_DECODER_Q)
    _checks.instance("ensemble", ensemble, Ensemble)
    dv, _ = ensemble.variable_degrees[0]
    dc, _ = ensemble.check_degrees[0]
    is_regular = dv < dc and ensemble == Ensemble.regular(dv, dc, ensemble.labels)
    if not is_regular or len(ensemble.units(q)) != totient(q):
        raise Refusal(f"ensemble must be Ensemble.regular(dv, dc), with all units as labels, got {ensemble}")
    return q, dv, dc
