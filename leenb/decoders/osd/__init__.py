"""Ordered statistics decoding."""

import functools
import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leenb import _checks, _streams
from leenb._checks import Bytes, Floats, Ints
from leenb._threads import check_cancel
from leenb.channels import Channel
from leenb.codes import Code
from leenb.decoders.base import NO_EXTRAS, Extras
from leenb.decoders.bp import priors
from leenb.decoders.osd import kernel
from leenb.decoders.outcomes import Decoded, Trace
from leenb.decoders.wrappers import Wrapper

MAX_CANDIDATES = 2 * 10**8
MAX_WORK = 10**11  # m² n
_CHUNK = 2**20  # beliefs held at once


@dataclass(frozen=True)
class OSD(Wrapper):
    """Ordered statistics decoding (Fossorier and Lin), for the words on which `decoder` reaches no codeword.

    It sorts the symbols by how sure that decoder's last beliefs are. From the surest down, each symbol takes its
    likeliest value among those that the checks still allow. That gives a codeword. It then tries every way to
    choose otherwise at up to `order` symbols, and returns the codeword that the channel finds likeliest.

    Over a composite ring the checks may leave a symbol some values, though not all. An order of `code.k` or more
    tries every codeword, on every word, and so is maximum-likelihood decoding.

    Attributes:
        restarts: how many more orders to search. BP grows overconfident as it fails, so these go by the channel,
            a damped copy of the beliefs, and noise from a fixed table. A few gain more than a higher `order`.

    >>> import leenb
    >>> code = leenb.Code([[1, 2, 0], [0, 1, 2]], q=5)
    >>> OSD(leenb.BP(0), order=1).decode(code, leenb.LeeChannel(q=5, delta=0.2), [4, 3, 2]).words
    array([4, 3, 1])
    """

    order: int = 2
    restarts: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.decoder.require_beliefs()
        object.__setattr__(self, "order", _checks.integer("order", self.order, 0))
        object.__setattr__(self, "restarts", _checks.integer("restarts", self.restarts, 0, 100_000))

    @property
    def name(self) -> str:
        return f"{self.decoder.name} + OSD-{self.order}" + f" in {self.restarts + 1} orders" * (
            self.restarts > 0
        )

    def check_inputs(self, code: Code, channel: Channel) -> None:
        self.decoder.check_inputs(code, channel)
        if code.m * max(code.m, 1000) * code.n > MAX_WORK:
            raise ValueError(
                f"OSD solves H x = s densely, and takes m² n up to 10^11, got m={code.m} and n={code.n}"
            )
        count = 0
        for t in range(min(self.order, code.k) + 1):
            if (count := count + math.comb(code.k, t) * (code.q - 1) ** t) > MAX_CANDIDATES < code.size:
                raise ValueError(
                    f"OSD of order {self.order} would try more than {MAX_CANDIDATES:.0e} codewords for each word "
                    f"at q={code.q} and k={code.k}; the highest order that fits is {t - 1}"
                )

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        inner, complete = self.decoder, self.order >= code.k
        # Beliefs are dear, so our decoders give them in a second go at just the words that need them.
        found = inner.decode_frames(
            code, channel, received, cancel, extras._replace(beliefs=extras.beliefs or inner._foreign)
        )
        failed, room = np.flatnonzero(~found.converged | complete), _CHUNK // (code.n * code.q) + 1
        for frames in (failed[i : i + room] for i in range(0, len(failed), room)):
            asked = extras.of(frames)._replace(beliefs=True)
            if found.beliefs is None:
                beliefs = inner.decode_frames(code, channel, received[frames], cancel, asked).beliefs
            else:
                beliefs = found.beliefs[frames]
            words, logs, syndromes = priors.error_problem(code, channel, received[frames], asked)
            beliefs = priors.of_symbols(beliefs, words)  # y − x again, so now they are laws of the error
            for i, frame in enumerate(frames):
                best = -math.inf
                for view in _views(logs[i], beliefs[i], 0 if complete else self.restarts):
                    check_cancel(cancel)
                    errors = _solve(code, syndromes[i], -logs[i], view, code.n if complete else self.order)
                    if (
                        errors is not None
                        and (score := logs[i, np.arange(code.n), errors].sum()) > best + 1e-9
                    ):
                        found.words[frame], found.converged[frame], best = (
                            (words[i] - errors) % code.q,
                            True,
                            score,
                        )
        return Decoded(
            found.words, found.iterations, found.converged, found.beliefs if extras.beliefs else None
        )

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        """The inner decoder's, with the last decision replaced by the answer."""
        trace = self.decoder.trace_frame(code, channel, received, frame)
        answer = self.decode_frames(code, channel, received).words[frame]
        trace.words[-1], trace.unsatisfied[-1] = answer, np.count_nonzero(code.syndrome(answer))
        return trace


def _views(logs: Floats, beliefs: Floats, restarts: int) -> Iterator[Floats]:
    """The laws [n, q] by which to order the symbols."""
    yield beliefs
    blend = logs + 0.3 * np.log(beliefs + 1e-60)
    for restart in range(restarts):
        noise = _streams.numbers(_streams.state(restart, "order"), logs.size).reshape(logs.shape)
        yield np.exp(blend + 3.5 * 2.0**-64 * noise)


def _solve(code: Code, syndrome: Bytes, costs: Floats, beliefs: Floats, order: int) -> Ints | None:
    """The cheapest error pattern found with this syndrome, or None if there is none at all."""
    (m, n), q, (H, normaliser) = code.H.shape, code.q, _tables(code)
    second, first = np.sort(beliefs, axis=1)[:, -2:].T
    place = np.argsort(-(second / first).astype(np.float32), kind="stable")
    A, pivots = np.zeros((m + min(n, m * q.bit_length()), n + 1), np.int32), np.empty(n, np.int64)
    A[:m, :n], A[:m, n] = H[:, place], syndrome
    if (rank := kernel.reduce(A, m, q, normaliser, pivots)) < 0:
        return None
    pivots, beliefs, columns = pivots[:rank], beliefs[place], A[:rank, :n].T.copy()
    word, fixed = beliefs.argmax(axis=1), columns[pivots, np.arange(rank)] == 1
    word[pivots] = 0
    choices = np.delete(np.arange(n), pivots[fixed])
    sides = np.zeros((min(order, len(choices)) + 2, rank), np.int32)
    sides[0] = (A[:rank, n] - word @ columns) % q
    kernel.search(columns, pivots, choices, np.flatnonzero(~fixed), costs[place], beliefs, sides, word)
    return word[np.argsort(place)]


@functools.lru_cache(maxsize=2)
def _tables(code: Code) -> tuple[Bytes, Ints]:
    """H as a dense array, and for each a the unit that turns it into gcd(a, q)."""
    x = np.arange(code.q)
    units = x[np.gcd(x, code.q) == 1]
    normaliser = units[(np.outer(x, units) % code.q == np.gcd(x, code.q)[:, None] % code.q).argmax(axis=1)]
    return code.H.astype(np.uint8).toarray(), normaliser
