"""Ensembles: families of Tanner graphs, and the units that label their edges."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from leenb import _checks
from leenb._checks import MAX_DEGREE, Ints
from leenb.refusals import Refusal

Degrees = tuple[tuple[int, float], ...]
MAX_BASE_ENTRIES = 250_000
MAX_CHAIN_LENGTH = 200
_PUBLISHED_ROUNDING = 1e-3  # by which the fractions of a distribution may miss 1
_FLOAT_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False)
class Ensemble:
    """A family of LDPC codes. Make one with `regular`, `irregular`, `protograph` or `coupled`.

    Attributes:
        variable_degrees: pairs (degree, fraction of edges that meet a variable node of that degree).
        check_degrees: the same for check nodes.
        base: the protograph's base matrix, or None if the graph is unstructured.
        labels: the values from which edge labels are drawn uniformly, or None for all units of Z_q.

    >>> Ensemble.regular(3, 6).design_rate
    0.5
    >>> Ensemble.regular(4, 8, labels=[1, -1]).units(q=5)
    array([1, 4])
    """

    variable_degrees: Degrees
    check_degrees: Degrees
    base: tuple[tuple[int, ...], ...] | None = None
    labels: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        fields = vars(self)  # which a frozen dataclass lets us set
        fields["variable_degrees"] = _degrees("variable_degrees", self.variable_degrees)
        fields["check_degrees"] = _degrees("check_degrees", self.check_degrees)
        if self.base is not None:
            base = _base(self.base)
            fields["base"] = tuple(map(tuple, base.tolist()))
            for name, axis in ("variable_degrees", 0), ("check_degrees", 1):
                if fields[name] != _degrees(name, edge_fractions(base.sum(axis))):
                    raise Refusal(f"{name} contradicts base; use Ensemble.protograph(base)")
        if self.labels is not None:
            fields["labels"] = _labels(self.labels)
        if self.design_rate <= 1e-9:
            raise Refusal(
                f"the design rate must be positive, got {self.design_rate:.4g}: "
                "check degrees (dc) must exceed variable degrees (dv) on average"
            )

    @classmethod
    def regular(cls, dv: int, dc: int, labels: Iterable[int] | None = None) -> "Ensemble":
        """Every variable node has degree dv, and every check node degree dc."""
        dv = _checks.integer("dv", dv, 1, MAX_DEGREE)
        dc = _checks.integer("dc", dc, 2, MAX_DEGREE)
        return cls.irregular({dv: 1.0}, {dc: 1.0}, labels)

    @classmethod
    def irregular(
        cls,
        variable_degrees: Mapping[int, float],
        check_degrees: Mapping[int, float],
        labels: Iterable[int] | None = None,
    ) -> "Ensemble":
        """Each mapping takes a degree to its fraction of the *edges*: the coefficients of λ and ρ.

        >>> round(Ensemble.irregular({2: 0.3, 3: 0.7}, {6: 1.0}).design_rate, 4)
        0.5652
        """
        return cls(variable_degrees, check_degrees, None, labels)  # type: ignore[arg-type]  # converted there

    @classmethod
    def protograph(cls, base: ArrayLike, labels: Iterable[int] | None = None) -> "Ensemble":
        """Liftings of a small graph that has base[i][j] edges between check i and variable j."""
        matrix = _base(base)
        variable_degrees = edge_fractions(matrix.sum(axis=0))
        check_degrees = edge_fractions(matrix.sum(axis=1))
        return cls(variable_degrees, check_degrees, matrix, labels)  # type: ignore[arg-type]  # converted there

    @classmethod
    def coupled(cls, dv: int, dc: int, length: int, labels: Iterable[int] | None = None) -> "Ensemble":
        """A terminated, spatially coupled chain of `length` copies of the regular (dv, dc) protograph.

        Each position has dc / dv variables, with one edge to the check there and to each of the next dv − 1.

        >>> Ensemble.coupled(3, 6, length=20).design_rate
        0.45
        """
        dv = _checks.integer("dv", dv, 2, MAX_DEGREE)
        dc = _checks.integer("dc", dc, 2 * dv, MAX_DEGREE)
        length = _checks.integer("length", length, dv, MAX_CHAIN_LENGTH)
        if dc % dv:
            raise Refusal(f"dc must be a multiple of dv in a coupled chain, got dv={dv} and dc={dc}")
        check_positions = np.arange(length + dv - 1)
        variable_positions = np.arange(length).repeat(dc // dv)
        offset = check_positions[:, None] - variable_positions
        joined = (offset >= 0) & (offset < dv)
        return cls.protograph(joined.astype(int), labels)

    @property
    def design_rate(self) -> float:
        """1 − m/n: the rate of a code whose checks are independent."""
        checks = sum(fraction / degree for degree, fraction in self.check_degrees)
        variables = sum(fraction / degree for degree, fraction in self.variable_degrees)
        return round(1 - checks / variables, 14)

    def units(self, q: int) -> Ints:
        """The distinct edge labels over Z_q, in increasing order."""
        q = _checks.modulus(q)
        if self.labels is None:
            return np.flatnonzero(np.gcd(np.arange(q), q) == 1)
        for label in self.labels:
            if math.gcd(label, q) != 1:
                raise Refusal(f"labels must be units modulo q={q}, but {label} shares a factor with it")
        return np.unique([label % q for label in self.labels])

    def __repr__(self) -> str:
        labels = "" if self.labels is None else f", labels={list(self.labels)}"
        if self.base is not None:
            return f"Ensemble.protograph({[list(row) for row in self.base]}{labels})"
        if len(self.variable_degrees) == len(self.check_degrees) == 1:
            ((dv, _),) = self.variable_degrees
            ((dc, _),) = self.check_degrees
            return f"Ensemble.regular({dv}, {dc}{labels})"
        return f"Ensemble.irregular({dict(self.variable_degrees)}, {dict(self.check_degrees)}{labels})"


def ensemble_of_any_rate(variables: Degrees, checks: Degrees, labels: tuple[int, ...] | None) -> Ensemble:
    """The degrees of an existing graph, unchecked, since it may have more checks than variables."""
    ensemble = object.__new__(Ensemble)
    vars(ensemble).update(variable_degrees=variables, check_degrees=checks, base=None, labels=labels)
    return ensemble


def edge_fractions(node_degrees: ArrayLike) -> Degrees:
    """The degree distribution, as seen from the edges, of nodes with the given degrees."""
    degrees, counts = np.unique(node_degrees, return_counts=True)
    edges = degrees * counts
    pairs = zip(degrees, edges, strict=True)
    return tuple((int(degree), float(count / edges.sum())) for degree, count in pairs if degree)


def _degrees(name: str, given: Any) -> Degrees:
    """A degree distribution as sorted pairs, whose fractions are positive and sum to 1."""
    try:
        fractions = dict(given)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must map degrees to fractions of edges, got {given!r}") from None
    pairs = []
    for degree, fraction in fractions.items():
        checked_degree = _checks.integer(f"a degree in {name}", degree, 1, MAX_DEGREE)
        checked_fraction = _checks.real(f"{name}[{degree}]", fraction, 0, 1)
        pairs.append((checked_degree, checked_fraction))
    total = math.fsum(fraction for _, fraction in pairs)
    if abs(total - 1) > _PUBLISHED_ROUNDING:
        raise Refusal(f"the fractions in {name} must sum to 1, got {total:.6g}")
    scale = total if abs(total - 1) > _FLOAT_ROUNDING else 1.0  # so that scaling twice changes nothing
    return tuple((degree, fraction / scale) for degree, fraction in sorted(pairs) if fraction)


def _labels(given: Any) -> tuple[int, ...]:
    _checks.instance("labels", given, Iterable)
    labels = sorted({_checks.integer("each of labels", label) for label in given})
    if not labels or 0 in labels:
        raise Refusal(f"labels must hold at least one unit, and not 0, got {labels}")
    return tuple(labels)


def _base(given: Any) -> Ints:
    wrap = 2**62  # negative entries come out huge, and so fail the range test
    base = _checks.symbols("base", given, wrap)
    if base.ndim != 2 or not 0 < base.size <= MAX_BASE_ENTRIES:
        raise Refusal(f"base must be a matrix of 1 to {MAX_BASE_ENTRIES} entries, got shape {base.shape}")
    if base.max() > MAX_DEGREE:
        entry = np.asarray(given).flat[base.argmax()]
        raise Refusal(f"base must hold edge counts from 0 to {MAX_DEGREE}, got {entry}")
    for axis, kind in enumerate(("column", "row")):
        degrees = base.sum(axis)
        if not degrees.all():
            raise Refusal(f"base must have an edge in every {kind}, but {kind} {degrees.argmin()} is 0")
    return base
