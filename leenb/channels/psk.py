"""Phase-shift keying in Gaussian noise, which the Lee channel was made to resemble."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leenb import _checks, metric
from leenb._checks import MAX_DECODER_Q, Floats, Ints
from leenb.channels.additive import Additive
from leenb.channels.base import Channel, Description
from leenb.channels.checks import are_symbols
from leenb.refusals import Refusal


@dataclass(frozen=True)
class _Modulation(Channel):
    """What the soft and the hard channel share."""

    q: int
    snr_db: float

    symmetric = True

    def __post_init__(self) -> None:
        q = _checks.modulus(self.q, MAX_DECODER_Q)
        snr_db = _checks.real("snr_db", self.snr_db, -100, 100)
        vars(self).update(q=q, snr_db=snr_db)

    def describe(self) -> Description:
        return Description("BPSK" if self.q == 2 else f"{self.q}-PSK", "Es/N0 (dB)", self.snr_db)

    @property
    def _snr(self) -> float:
        return float(10 ** (self.snr_db / 10))

    @property
    def noisiness(self) -> float:
        return -self.snr_db

    @classmethod
    def threshold_bracket(cls, q: int, rate: float) -> tuple[float, float]:
        """From where hardly a symbol is wrong, to the Shannon limit of the Gaussian channel with any input."""
        quiet_snr = 8 / math.sin(math.pi / q) ** 2
        shannon_snr = q ** max(rate, 1e-3) - 1
        return 10 * math.log10(quiet_snr), 10 * math.log10(shannon_snr)


@dataclass(frozen=True)
class PSKChannel(_Modulation):
    """q-PSK: symbol x is sent as exp(2πi x/q), and complex Gaussian noise of variance N0 is added.

    `snr_db` is Es/N0 = 1/N0 in decibels. For a code of rate R, Es/N0 = Eb/N0 + 10 log10(R log2 q). With q = 2
    this is BPSK on the AWGN channel with σ² = N0/2, and what is received may be given as real numbers.

    >>> channel = PSKChannel(q=4, snr_db=0)
    >>> channel.likelihoods([0.5j]).round(3)
    array([[0.368, 1.   , 0.368, 0.135]])
    >>> round(channel.capacity, 4), round(channel.hard().capacity, 4)
    (0.6737, 0.5114)
    """

    output_kind = "points"

    def sample(self, words: Ints, rng: np.random.Generator) -> NDArray[np.complex128]:
        sent = _checks.symbols("words", words, self.q)
        noise = rng.standard_normal((*sent.shape, 2)).view(complex)[..., 0]
        constellation = np.exp(2j * np.pi * np.arange(self.q) / self.q)
        return constellation[sent] + noise * math.sqrt(0.5 / self._snr)

    def likelihoods(self, received: ArrayLike) -> Floats:
        """exp(−|y − exp(2πi x/q)|² / N0) as [..., n, q], scaled so that each symbol's largest is 1."""
        return np.moveaxis(np.exp(self._log_likelihoods(np.asarray(received))), 0, -1)

    def hard(self) -> "HardPSKChannel":
        """The channel that is left when each output is rounded to the nearest of the q points."""
        return HardPSKChannel(self.q, self.snr_db)

    @property
    def capacity(self) -> float:
        """The mutual information of a uniform symbol and its output, in nats per symbol."""
        return self._moments()[0]

    @property
    def dispersion(self) -> float:
        """The variance of the information in one symbol, in nats²."""
        return self._moments()[1]

    def _log_likelihoods(self, y: NDArray[Any]) -> Floats:
        """With x on the first axis, where NumPy finds a maximum fastest."""
        if y.dtype.kind not in "iufc" or not np.isfinite(y).all():
            raise Refusal(f"received must hold finite complex numbers, got {y.dtype} such as {y.flat[:3]}")
        angles = 2 * np.pi * np.arange(self.q) / self.q
        logs = np.multiply.outer(2 * self._snr * np.cos(angles), y.real)
        if self.q > 2:
            logs += np.multiply.outer(2 * self._snr * np.sin(angles), y.imag)
        logs -= logs.max(axis=0)
        return logs

    def log_likelihood_table(self, received: NDArray[Any]) -> Floats:
        return np.ascontiguousarray(np.moveaxis(self._log_likelihoods(received), 0, -1))

    def as_frames(self, received: ArrayLike, n: int) -> tuple[NDArray[Any], tuple[int, ...]]:
        values, batch = super().as_frames(received, n)
        if not np.isfinite(values).all():
            raise Refusal(f"received must be finite, got {values[~np.isfinite(values)][0]}")
        if self._look_like_symbols(values):
            raise Refusal(
                f"received must be points of the plane, near exp(2πi x/{self.q}) for the symbol x, but it holds "
                f"only symbols from 0 to {self.q - 1}. For hard decisions, decode with channel.hard(). "
                "If these are points, pass them as complex numbers"
            )
        return values, batch

    def _look_like_symbols(self, values: NDArray[Any]) -> bool:
        if values.dtype.kind == "c" or not values.size:
            return False
        if values.dtype.kind == "f" and (values == 1).all():  # the zero word without noise
            return False
        return bool(are_symbols(values, self.q).all())

    def _moments(self) -> tuple[float, float]:
        """By the trapezoidal rule over the noise, out to 8 standard deviations."""
        grid = np.linspace(-8, 8, 161)
        noise = (grid[:, None] + 1j * grid).ravel()
        weights = np.exp(-(np.abs(noise) ** 2) / 2)
        logs = self._log_likelihoods(1 + noise * math.sqrt(0.5 / self._snr))
        information = logs[0] - np.log(np.exp(logs).mean(axis=0))
        mean = np.average(information, weights=weights)
        variance = np.average((information - mean) ** 2, weights=weights)
        return float(mean), float(variance)


@dataclass(frozen=True)
class HardPSKChannel(_Modulation, Additive):
    """q-PSK with hard decisions: the error is the number of sectors by which the noise turns the phase."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._settle()

    @property
    def pmf(self) -> Floats:
        """The probability of each error, from 0 to q − 1."""
        return _sector_law(self.q, self._snr).copy()

    def describe(self) -> Description:
        family, axis, level = super().describe()
        return Description(f"hard {family}", axis, level)


@functools.lru_cache(maxsize=64)
def _sector_law(q: int, snr: float) -> Floats:
    """From Craig's form of the tail: P(|phase| > ψ) = 1/π ∫ exp(−snr sin²ψ / sin²θ) dθ, from 0 to π − ψ."""
    from scipy.integrate import quad

    def beyond(psi: float) -> float:
        depth = snr * math.sin(psi) ** 2
        end = math.pi - psi
        near_zero = np.geomspace(1e-8, 1, 9)  # in heavy noise, all that happens is this close to 0

        def integrand(theta: float) -> float:
            return math.exp(-depth / math.sin(theta) ** 2)

        area, _ = quad(integrand, 0, end, points=near_zero[near_zero < end], epsabs=0, limit=200)
        return float(area) / math.pi

    sector_edges = [(2 * k + 1) * math.pi / q for k in range(q // 2)]
    tails = [1.0, *map(beyond, sector_edges), 0.0]
    law_of_weight = np.maximum(-np.diff(tails), 0)
    weights = metric.symbol_weights(q)
    return (law_of_weight / np.bincount(weights))[weights]
