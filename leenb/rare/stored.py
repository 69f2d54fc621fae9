"""The pieces of an estimate in a store, and the check that they are those of a user's decoder.

A piece records only sums, so it cannot be checked by running a little of it. Beside the pieces of a user's class
there is therefore a witness: a digest of how a fixed sample of words was decoded.
"""

import hashlib
import itertools
import math
import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from leenb._checks import Bytes
from leenb.rare.ladder import Ladder
from leenb.rare.oracle import FailureOracle
from leenb.rare.pieces import REVISION, Piece, SamplerState, opening_of_pilot, work
from leenb.simulation.experiment import Experiment
from leenb.simulation.store import Store
from leenb.simulation.stored import trusted

_SAMPLE = 64  # words of each kind behind a witness
_FEW_MEMBERS = 8


class _Found(NamedTuple):
    """What a store has under one key."""

    key: str
    payloads: list[bytes]
    witness: bytes | None


class StoredPieces:
    """The pieces that a store has of one estimate. Without a store there are none, and none are kept."""

    def __init__(
        self,
        store: Store | None,
        experiment: Experiment,
        ladder: Ladder,
        population: int,
        cancel: threading.Event | None,
    ) -> None:
        self._store = store
        self._experiment = experiment
        self._ladder = ladder
        self._population = population
        self._cancel = cancel
        self._key = self._full_key(experiment.key)
        self._payloads: list[bytes] = []
        self._saved = 0  # of the payloads, under our own key
        self._needs_witness = experiment.holds_users_class

    def load(self) -> list[Piece]:
        """The pieces from 0 on, if they can be trusted. Raises `Cancelled` if called off during the check."""
        experiment, found = trusted(self._experiment, self._find, self._agrees)
        self._key = self._full_key(experiment.key)
        if found:
            self._payloads = found.payloads
        if found and found.key == self._key:
            self._saved = len(found.payloads)
            self._needs_witness &= found.witness is None
        return [Piece.unpacked(payload) for payload in self._payloads]

    def append(self, piece: Piece) -> None:
        """Keep the next piece, and any earlier ones that were found under another key."""
        if self._store is None:
            return
        self._payloads.append(piece.packed())
        if self._needs_witness:
            pilot = Piece.unpacked(self._payloads[0])
            self._store.keep(f"{self._key} witness", 0, self._witness(pilot))
            self._needs_witness = False
        for number in range(self._saved, len(self._payloads)):
            self._store.keep(self._key, number, self._payloads[number])
        self._saved = len(self._payloads)

    def _full_key(self, experiment_key: str) -> str:
        """The key of the pieces.

        Some pieces of revision 1 took a lone word on a random codeword for a failure. Where the moves of a run
        often try a lone word, those may be biased, and must not be found.
        """
        has_lone_moves = self._ladder.min_weight is not None or self._population < _FEW_MEMBERS
        revision = str(REVISION)
        if self._experiment.codewords != "zero" and has_lone_moves:
            revision += ".1"
        return f"rare {revision} {experiment_key} {self._population}"

    def _find(self, experiment_key: str) -> _Found | None:
        if self._store is None:
            return None
        key = self._full_key(experiment_key)
        rows = self._store.pieces(key)
        numbers = itertools.takewhile(rows.__contains__, itertools.count())
        payloads = [rows[number] for number in numbers]
        if not payloads:
            return None
        return _Found(key, payloads, self._store.pieces(f"{key} witness").get(0))

    def _agrees(self, found: _Found | None) -> bool:
        if found is None:
            return False
        pilot = Piece.unpacked(found.payloads[0])
        if found.witness is None:
            return self._opens_alike(pilot)
        return found.witness == self._witness(pilot)

    def _witness(self, pilot: Piece) -> bytes:
        """A digest of the wrong symbols after decoding words on the edge of failure.

        They are cores, which a better decoder corrects; cores less one symbol, on which a worse one fails; and the
        noise of the hottest level, whose failures end differently after almost any change.
        """
        rng = np.random.default_rng(0)
        cores = pilot.cores[:_SAMPLE]
        ladder = replace(self._ladder, betas=pilot.betas)
        noise = ladder.draw_at_point(0, 2 * _SAMPLE, rng)
        errors = np.concatenate([cores, _less_first_symbol(cores), noise])
        wrong = FailureOracle(self._experiment, rng, self._cancel).wrong_symbols(errors)
        return hashlib.sha256(errors.tobytes() + wrong.tobytes()).digest()

    def _opens_alike(self, pilot: Piece) -> bool:
        """For pieces without a witness: whether the first steps of the pilot, made again, come out the same."""
        if not len(self._ladder.betas):  # the pilot was a plain count, and cheap
            state = SamplerState.initial(self._ladder)
            again = work(self._experiment, state, 0, self._population, math.inf, self._cancel)
            return again is not None and again.errors == pilot.errors
        betas, cores = opening_of_pilot(self._experiment, self._ladder, self._population, self._cancel)
        if betas.shape != pilot.betas.shape or not np.allclose(betas, pilot.betas):
            return False
        stored = {core.tobytes() for core in pilot.cores}
        missing = sum(core.tobytes() not in stored for core in cores)
        if self._experiment.codewords != "zero":
            return missing <= 1  # the last to be shrunk may have been a lone word, as in `_full_key`
        oracle = FailureOracle(self._experiment, np.random.default_rng(0), self._cancel)
        return not missing and bool(oracle.fails(pilot.cores[:_SAMPLE]).all())


def _less_first_symbol(cores: Bytes) -> Bytes:
    smaller = cores.copy()
    smaller[np.arange(len(cores)), (cores > 0).argmax(axis=1)] = 0
    return smaller
