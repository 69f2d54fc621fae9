"""All that the estimator asks of a decoder: whether it fails on an error pattern.

Here, as in this whole folder, an error symbol is counted from the channel's likeliest one, which so becomes 0.
"""

import math
import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from leenb._checks import Bytes
from leenb._threads import check_cancel
from leenb.rare.ladder import Flags, likeliest
from leenb.simulation.experiment import Experiment

_CODEWORDS = 256  # drawn for each piece, if the zero word cannot stand for all


class BudgetExceeded(Exception):
    """A piece needs more decodes than it is allowed."""


@dataclass
class FailureOracle:
    """The decoder of one piece of work, with that piece's random numbers and its count of decodes.

    The decoder is always told the experiment's own channel, whatever law the errors were drawn from.
    """

    experiment: Experiment
    rng: np.random.Generator
    cancel: threading.Event | None = None
    max_decodes: float = math.inf
    decodes: int = 0

    def fails(self, errors: Bytes) -> Flags:
        """For each error [word, n], whether a codeword with that error is decoded wrongly."""
        return np.any(self.wrong_symbols(errors), axis=1)

    def wrong_symbols(self, errors: Bytes) -> Flags:
        """The same for each symbol [word, n]."""
        check_cancel(self.cancel)
        if self.decodes + len(errors) > self.max_decodes:
            raise BudgetExceeded
        if not len(errors):
            return np.zeros(errors.shape, bool)
        self.decodes += len(errors)
        code = self.experiment.code
        if self.experiment.codewords == "zero":
            sent = np.zeros((1, code.n), np.uint8)
        else:
            sent = self._codewords[self.rng.integers(_CODEWORDS, size=len(errors))]
        received = self._received(sent, errors)
        decoded = self.experiment.decoder.decode_frames(code, self.experiment.channel, received, self.cancel)
        return decoded.words != sent

    @cached_property
    def graph(self) -> tuple[Any, Any]:
        """The Tanner graph as two sparse matrices of ones: [check, symbol] and [symbol, check]."""
        graph = self.experiment.code.H.astype(bool).astype(np.float32)
        return graph, graph.T.tocsr()

    def _received(self, sent: Bytes, errors: Bytes) -> Bytes:
        """A new array, which the decoder may write on."""
        if self.experiment.codewords == "zero" and not self._likeliest:
            return errors.copy()
        total = errors.astype(np.int16) + sent + self._likeliest
        return (total % self.experiment.code.q).astype(np.uint8)

    @cached_property
    def _codewords(self) -> Bytes:
        return self.experiment.code.random_codewords(_CODEWORDS, self.rng).astype(np.uint8)

    @cached_property
    def _likeliest(self) -> int:
        return likeliest(self.experiment.channel)
