"""Where likelihoods tie, the zero word fares as random codewords do."""

from dataclasses import dataclass

import numpy as np
import pytest
from guests import Damped, Erasure

import leenb
from leenb import BP, OSD, Code, LayeredBP, PreciseBP, PSKChannel, simulate

LIMITS = {"max_frames": 2000, "max_errors": None}
DECODERS = [BP(), LayeredBP(), LayeredBP(restarts=3), PreciseBP(), OSD(BP(), 1), OSD(LayeredBP(), 2)]


@dataclass(frozen=True)
class Blanked(leenb.Channel):
    """PSK at 8 dB, whose first outputs are lost."""

    q: int
    lost: int

    symmetric = True

    def sample(self, words, rng):
        received = PSKChannel(self.q, 8).sample(words, rng)
        received[:, : self.lost] = 0
        return received

    def likelihoods(self, received):
        return PSKChannel(self.q, 8).likelihoods(received)


class FairErasure(Erasure):
    symmetric = True


def assert_agree(code, channel, decoder, about):
    zero, random = (simulate(code, channel, decoder, codewords=kind, **LIMITS) for kind in ("zero", "random"))
    assert (zero.codewords, random.codewords) == ("zero", "random")
    assert zero.bler == pytest.approx(random.bler, abs=0.05) and zero.bler > about


@pytest.mark.parametrize("decoder", [*DECODERS, BP().assuming(PSKChannel(2, 5))], ids=repr)
def test_two_lost_symbols_that_only_their_sum_can_tell(decoder):
    assert_agree(Code([[1, 1, 1, 0], [1, 1, 0, 1]], 2), Blanked(2, 2), decoder, about=0.4)


@pytest.mark.parametrize("decoder", [BP(), OSD(BP(), 1)], ids=repr)
def test_lost_symbols_that_a_check_ties_together(decoder):
    assert_agree(Code([[1, 1, 0, 0], [0, 0, 1, 1]], 2), Blanked(2, 2), decoder, about=0.4)
    assert_agree(Code([[1, 2, 1, 0], [0, 3, 1, 1]], 4), FairErasure(4, 0.6), decoder, about=0.3)


@pytest.mark.parametrize("decoder", [BP(), OSD(BP(), 1)], ids=repr)
def test_a_replay_shows_the_frame_as_it_was_counted(decoder):
    code = Code([[1, 2, 1, 0], [0, 3, 1, 1]], 4)
    point = simulate(code, FairErasure(4, 0.6), decoder, max_frames=100, workers=3)
    assert point == simulate(code, FairErasure(4, 0.6), decoder, max_frames=100, workers=1)
    for frame in range(50, 80):
        replay = point.replay(code, decoder, frame)
        assert not replay.sent.any() and replay.trace.words[-1].any() == (frame in point.failures)
        assert (replay.trace.beliefs[0][replay.received == 0, 0] > 0.99).all()


def test_frames_without_a_tie_are_decoded_as_they_are():
    code, channel = leenb.peg_code(8, 48, leenb.Ensemble.regular(3, 6), seed=1), Blanked(8, 0)
    experiment = leenb.simulation.experiment.Experiment(code, channel, BP(1), 1, "zero")
    _, received = experiment.transmit(0, 256)
    failed = np.flatnonzero(BP(1).decode(code, channel, received).words.any(axis=1))
    assert len(failed) and experiment.run(0, 256).failures[:, 0].tolist() == failed.tolist()


def test_a_users_decoder_that_claims_symmetry_is_warned_of_ties():
    class Claiming(Damped):
        symmetric = True

    with pytest.warns(UserWarning, match="Claiming may favour the zero word.*codewords='random'"):
        simulate(Code([[1, 1, 1, 0], [1, 1, 0, 1]], 2), Blanked(2, 2), Claiming(1), max_frames=64)


def test_stored_counts_that_favoured_the_zero_word_are_counted_afresh(tmp_path, monkeypatch):
    arguments = Code([[1, 1, 1, 0], [1, 1, 0, 1]], 2), Blanked(2, 2), BP()
    with monkeypatch.context() as patch:
        patch.setattr(leenb.simulation.ties, "moved_off_ties", lambda *_: None)
        assert simulate(*arguments, store=tmp_path / "runs.sqlite", **LIMITS).errors == 0
    with pytest.warns(UserWarning, match="come out otherwise"):
        assert simulate(*arguments, store=tmp_path / "runs.sqlite", **LIMITS).errors > 1400
