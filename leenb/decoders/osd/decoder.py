"""The settings of ordered statistics decoding, and which words it searches, in which orders."""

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
from leenb.decoders.base import Wrapper
from leenb.decoders.bp import priors
from leenb.decoders.contract import NO_EXTRAS, Extras
from leenb.decoders.osd.costs import can_be_clipped, error_costs, ruled_out
from leenb.decoders.osd.search import TIE, cheapest_solution
from leenb.decoders.outcomes import Decoded, Trace
from leenb.refusals import TooLarge

MAX_CANDIDATES = 2 * 10**8
MAX_RESTARTS = 100_000
MAX_WORK = 10**11  # m² n
_FEWEST_ROWS = 1000  # what m counts for at least in one of those factors, which bounds the memory, m n
_CHUNK = 2**20  # beliefs held at once
_DAMPING = 0.3  # the power to which a restart raises the inner decoder's beliefs
_SHUFFLE = 3.5  # the most that a restart's noise adds to a log-belief
_TINY = 1e-60  # keeps the logarithm of a belief finite


@dataclass(frozen=True)
class OSD(Wrapper):
    """Ordered statistics decoding (Fossorier and Lin), for the words on which `decoder` reaches no codeword.

    It sorts the symbols by how sure that decoder's last beliefs are. From the surest down, each symbol takes its
    likeliest value among those that the checks still allow. That gives a codeword. It then tries every way to
    choose otherwise at up to `order` symbols, and returns the codeword that the channel finds likeliest.
    It also takes over where `decoder` ends at a codeword that the channel rules out.

    Over a composite ring the checks may leave a symbol some values, though not all. An order of `code.k` or more
    tries every codeword, on every word, and so is maximum-likelihood decoding. If every candidate is ruled out,
    the answer is one with the fewest impossible symbols.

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
        self.checked_decoder.require_beliefs()
        object.__setattr__(self, "order", _checks.integer("order", self.order, 0))
        object.__setattr__(self, "restarts", _checks.integer("restarts", self.restarts, 0, MAX_RESTARTS))

    @property
    def name(self) -> str:
        name = f"{self.decoder.name} + OSD-{self.order}"
        if self.restarts:
            return f"{name} in {self.restarts + 1} orders"
        return name

    def full_revision(self, channel: Channel) -> str:
        """Counts of revision 1 were scored with BP's floor. They stand only where that cannot have mattered."""
        revision = self.revision + 1 if can_be_clipped(channel) else self.revision
        return f"{revision}.{self.checked_decoder.full_revision(channel)}"

    def check_inputs(self, code: Code, channel: Channel) -> None:
        self.checked_decoder.check_inputs(code, channel)
        if code.m * max(code.m, _FEWEST_ROWS) * code.n > MAX_WORK:
            raise TooLarge(
                f"OSD solves H x = s densely, and takes m² n up to 10^11, got m={code.m} and n={code.n}"
            )
        highest = _highest_affordable_order(code)
        if self.order > highest:
            raise TooLarge(
                f"OSD of order {self.order} would try more than {MAX_CANDIDATES:.0e} codewords for each word "
                f"at q={code.q} and k={code.k}; the highest order that fits is {highest}"
            )

    def decode_frames(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        cancel: threading.Event | None = None,
        extras: Extras = NO_EXTRAS,
    ) -> Decoded:
        inner = self.checked_decoder
        # Beliefs are dear, so we decode again for them, and just the words that need them. A user's decoder
        # may answer otherwise in another batch, so it must give them at once.
        beliefs_at_once = extras.beliefs or not inner.independent_frames
        found = inner.decode_frames(code, channel, received, cancel, extras._replace(beliefs=beliefs_at_once))
        unsolved = self._unsolved(code, channel, received, found, cancel)
        for frames in _chunks(unsolved, code):
            their_extras = extras.of(frames)._replace(beliefs=True)
            if beliefs_at_once:
                beliefs = found.beliefs[frames]
            else:
                beliefs = inner.decode_frames(code, channel, received[frames], cancel, their_extras).beliefs
            answers = self._answers(code, channel, received[frames], beliefs, cancel, their_extras)
            for frame, word in zip(frames, answers, strict=True):
                if word is not None:
                    found.words[frame] = word
                    found.converged[frame] = True
        last_beliefs = found.beliefs if extras.beliefs else None
        return Decoded(found.words, found.iterations, found.converged, last_beliefs)

    def trace_frame(self, code: Code, channel: Channel, received: NDArray[Any], frame: int) -> Trace:
        """The inner decoder's, with the last decision replaced by the answer."""
        trace = self.checked_decoder.trace_frame(code, channel, received, frame)
        answer = self.decode_frames(code, channel, received).words[frame]
        trace.words[-1] = answer
        trace.unsatisfied[-1] = np.count_nonzero(code.syndrome(answer))
        return trace

    def _is_exhaustive(self, code: Code) -> bool:
        return self.order >= code.k

    def _unsolved(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        found: Decoded,
        cancel: threading.Event | None,
    ) -> Ints:
        """The frames to search, given what the inner decoder has found."""
        every_frame = np.arange(len(received))
        if self._is_exhaustive(code):
            return every_frame
        unsolved = ~found.converged
        for frames in _chunks(every_frame, code):
            check_cancel(cancel)
            unsolved[frames] |= ruled_out(channel, received[frames], found.words[frames])
        return every_frame[unsolved]

    def _answers(
        self,
        code: Code,
        channel: Channel,
        received: NDArray[Any],
        beliefs: Floats,
        cancel: threading.Event | None,
        extras: Extras,
    ) -> Iterator[Ints | None]:
        """The likeliest word found for each frame, or None if no word has the syndrome wanted.

        The search is for the error y − x, where y holds the likeliest symbols. So it favours no codeword x.
        """
        words, logs, syndromes = priors.error_problem(code, channel, received, extras)
        costs = error_costs(channel, received, words, logs)
        error_beliefs = priors.of_symbols(beliefs, words)  # x ↦ y − x is its own inverse
        for frame, word in enumerate(words):
            rankings = self._rankings(code, logs[frame], error_beliefs[frame])
            error = self._cheapest_error(code, syndromes[frame], costs[frame], rankings, cancel)
            yield None if error is None else (word - error) % code.q

    def _rankings(self, code: Code, logs: Floats, beliefs: Floats) -> Iterator[Floats]:
        """The laws [n, q] by which to order the symbols: the beliefs, and then one for each restart."""
        yield beliefs
        if self._is_exhaustive(code):
            return
        blend = logs + _DAMPING * np.log(beliefs + _TINY)
        for restart in range(self.restarts):
            bits = _streams.numbers(_streams.state(restart, "order"), logs.size)
            noise = _SHUFFLE * 2.0**-64 * bits.reshape(logs.shape)
            yield np.exp(blend + noise)

    def _cheapest_error(
        self,
        code: Code,
        syndrome: Bytes,
        costs: Floats,
        rankings: Iterator[Floats],
        cancel: threading.Event | None,
    ) -> Ints | None:
        """The best of one search for each ranking."""
        # Over a composite ring more than k symbols can have a choice.
        order = code.n if self._is_exhaustive(code) else self.order
        cheapest = None
        lowest_cost = math.inf
        for ranking in rankings:
            error = cheapest_solution(code, syndrome, costs, ranking, order, cancel)
            if error is None:
                return None
            cost = costs[np.arange(code.n), error].sum()
            if cost < lowest_cost - TIE:
                cheapest = error
                lowest_cost = cost
        return cheapest


def _highest_affordable_order(code: Code) -> float:
    """The highest order with at most MAX_CANDIDATES for each word; infinite if the whole code has no more."""
    if code.size <= MAX_CANDIDATES:
        return math.inf
    order = 0
    candidates = 1
    while candidates <= MAX_CANDIDATES:
        order += 1
        candidates += math.comb(code.k, order) * (code.q - 1) ** order
    return order - 1


def _chunks(frames: Ints, code: Code) -> Iterator[Ints]:
    """A few frames at a time, so that their laws fit in memory."""
    size = _CHUNK // (code.n * code.q) + 1
    for first in range(0, len(frames), size):
        yield frames[first : first + size]
