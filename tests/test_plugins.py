"""A user's class: fair tests, faults that name it, and counts that do not outlive an edit."""

import subprocess
import sys
import textwrap
import types
from dataclasses import dataclass

import numpy as np
import pytest
from guests import Damped, Erasure, Leak, Zero

import leenb
from leenb import BP, LeeChannel, simulate
from leenb.simulation.experiment import Experiment

CODE = leenb.peg_code(5, 48, leenb.Ensemble.regular(3, 6), seed=1)
CHANNEL = LeeChannel(5, 0.15)
CELL = """
from dataclasses import dataclass
import functools, numpy as np, leenb
ROUNDS, TABLE, WEIGHTS, LOG = 5, {"power": 1.0}, np.ones(2000), []

@functools.cache
def rounds(extra=0):
    return ROUNDS + extra

@dataclass(frozen=True)
class Mine(leenb.Decoder):
    scale: float = 1.0
    BONUS = 0

    @property
    def inner(self):
        return leenb.BP(rounds() + self.BONUS)

    def decode_batch(self, code, channel, received):
        LOG.append(len(received))
        soft = [channel.likelihoods(word) ** TABLE["power"] * WEIGHTS[1000] for word in received]
        return self.inner.decode_likelihoods(code, soft)

@dataclass(frozen=True)
class Flip(leenb.Channel):
    q: int
    p: float
    def sample(self, words, rng):
        return (words + (rng.random(words.shape) < self.p)) % self.q
    def likelihoods(self, received):
        return np.r_[1 - self.p, self.p, np.zeros(self.q - 2)][received[..., None] - np.arange(self.q)]
"""


def cell(source=CELL):
    """What running it in a notebook leaves."""
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return types.SimpleNamespace(**scope)


def key(source, wrap=lambda decoder: decoder):
    made = cell(source)
    return Experiment(CODE, made.Flip(5, 0.2), wrap(made.Mine()), 1, "zero").key


def test_a_decoder_that_always_answers_zero_scores_a_rate_near_one():
    point = simulate(CODE, LeeChannel(5, 0), Zero(), codewords="zero")
    assert (point.bler, point.undetected, point.likelier, point.codewords) == (1, 100, 0, "random")


def test_a_channel_that_spares_the_zero_word_gets_random_codewords():
    assert simulate(CODE, Leak(5, 0.5), BP(), max_frames=500).bler > 0.1


def test_a_subclass_of_ours_is_a_users_once_it_decodes_or_samples():
    class Lazy(BP):
        def decode_batch(self, code, channel, received):
            return 0 * super().decode_batch(code, channel, received).words

    class Clean(LeeChannel):
        def sample(self, words, rng):
            return words

    class Renamed(BP):
        name = "mine"

    lazy, renamed = (simulate(CODE, CHANNEL, decoder) for decoder in (Lazy(), Renamed()))
    assert (lazy.decoder, lazy.bler, renamed.codewords, renamed.revision) == ("Lazy", 1, "zero", "1.1")
    assert simulate(CODE, Clean(5, 1), BP(), max_frames=200).errors == 0


def test_erasures_do_not_favour_the_zero_word():
    class Fair(Erasure):
        symmetric = True

    zero, random = (
        simulate(CODE, kind(5, 0.42), BP(), max_frames=3000, max_errors=None) for kind in (Fair, Erasure)
    )
    assert (zero.codewords, random.codewords) == ("zero", "random")
    assert zero.bler == pytest.approx(random.bler, abs=0.05) and 0.2 < zero.bler < 0.8


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(code, soft)", "(code, soft[::-1])"),
        ("= 5,", "= 6,"),
        ('"power": 1.0', '"power": 0.9'),
        ("np.ones(2000)", "np.r_[np.ones(1000), 2, np.ones(999)]"),
        ("ROUNDS + extra", "ROUNDS - extra"),
        ("extra=0", "extra=1"),
        ("BONUS = 0", "BONUS = 1"),
        ("leenb.BP(", "leenb.SMP("),
        ("float = 1.0", "float = 2.0"),
        ("< self.p", "> self.p"),
    ],
)
def test_any_edit_changes_the_key(old, new):
    assert old in CELL
    assert key(CELL) == key(f"# run again\n\n{CELL}") != key(CELL.replace(old, new))
    wrapped = [key(source, lambda d: d.assuming(CHANNEL)) for source in (CELL, CELL, CELL.replace(old, new))]
    assert wrapped[0] == wrapped[1] != wrapped[2]


def test_an_edited_class_does_not_get_its_old_counts_and_an_unedited_one_does(tmp_path):
    def run(made):
        return simulate(CODE, CHANNEL, made.Mine(), max_errors=30, store=tmp_path / "runs.sqlite")

    first, again, edited = cell(), cell(), cell(CELL.replace("= 5,", "= 1,"))
    point = run(first)
    assert run(first) == run(again) == point
    assert len(leenb.read_results(tmp_path / "runs.sqlite")) == 1 and 0 < len(again.LOG) <= 4
    assert run(edited).frames < point.frames and edited.LOG
    with pytest.raises(ValueError, match="those of this point"):
        point.replay(CODE, edited.Mine(), 0)


@pytest.mark.slow
def test_another_process_finds_the_same_key():
    script = f"{CELL}\ncode = leenb.peg_code(5, 48, leenb.Ensemble.regular(3, 6), seed=1)\n"
    script += "print(leenb.simulation.experiment.Experiment(code, Flip(5, 0.2), Mine(), 1, 'zero').key)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == key(CELL)


def test_counts_are_reproducible_even_if_a_users_frames_interact():
    @dataclass(frozen=True)
    class Careless(leenb.Decoder):
        weights: np.ndarray  # so it cannot be hashed

        def decode_batch(self, code, channel, received):
            received[np.random.default_rng(len(received)).random(len(received)) < 0.2, 0] += 1
            return received % code.q

    decoder, channel = Careless(np.ones(3)), LeeChannel(5, 0)
    points = [leenb.sweep(CODE, channel, decoder, max_errors=300, workers=workers)[0] for workers in (1, 4)]
    assert points[0] == points[1]
    for frame in range(60, 70):
        replay = points[0].replay(CODE, decoder, frame)
        assert (replay.received == replay.sent).all()
        assert (replay.trace.words[-1] != replay.sent).any() == (frame in points[0].failures)


@pytest.mark.parametrize(
    ("method", "body", "words"),
    [
        ("decode_batch", "None", "got None"),
        ("decode_batch", "x[:, 1:]", r"shape \(64, 48\), got shape \(64, 47\)"),
        ("decode_batch", "x + 5", "from 0 to 4, got [5-9]"),
        ("decode_batch", "x - 5", "from 0 to 4, got -"),
        ("decode_batch", "x * np.nan", "got nan"),
        ("decode_batch", "x * 1j", "complex"),
        ("decode_batch", "leenb.Decoded(x, iterations=[1, 2])", "iterations"),
        ("decode_batch", "1 / 0", "raised ZeroDivisionError: division by zero"),
        ("sample", "x[0]", "in the shape of the words"),
        ("sample", "x.astype(str)", "must return numbers"),
        ("sample", "x.missing", "raised AttributeError"),
        ("likelihoods", "np.ones((len(x), 5, 48))", "swap the last two axes"),
        ("likelihoods", "np.log(np.full((*x.shape, 5), 0.2))", "logarithms"),
        ("likelihoods", "np.full((*x.shape, 5), np.nan)", "finite, got nan"),
        ("likelihoods", "np.zeros((*x.shape, 5))", "all are 0"),
    ],
)
def test_a_fault_names_the_class_and_the_method(method, body, words):
    arguments = {"decode_batch": "code, channel, x", "sample": "x, rng", "likelihoods": "x"}[method]
    made = cell(
        textwrap.dedent(f"""
        import leenb, numpy as np
        class Broken(leenb.{"Decoder" if method == "decode_batch" else "Channel"}):
            q = 5
            def decode_batch(self, code, channel, x): return x
            def sample(self, x, rng): return x
            def likelihoods(self, x): return np.ones((*x.shape, 5))
            def {method}(self, {arguments}): return {body}
        """)
    )
    pair = (CHANNEL, made.Broken()) if method == "decode_batch" else (made.Broken(), BP())
    with pytest.raises((ValueError, TypeError, RuntimeError), match=f"Broken.{method}.*{words}"):
        simulate(CODE, *pair)


def test_a_late_fault_loses_no_counts(tmp_path):
    request = {"max_frames": 2000, "max_errors": None, "workers": 1}
    poison = simulate(CODE, CHANNEL, Damped(1), **request).replay(CODE, Damped(1), 1500).received

    class Fragile(Damped):
        def decode_batch(self, code, channel, received):
            assert not (received == poison).all(axis=1).any()
            return super().decode_batch(code, channel, received)

    with pytest.raises(RuntimeError, match="Fragile.decode_batch raised AssertionError") as caught:
        simulate(CODE, CHANNEL, Fragile(1), store=tmp_path / "runs.sqlite", **request)
    (kept,) = leenb.read_results(tmp_path / "runs.sqlite")
    assert kept.frames == 1500 // 64 * 64 and "Counts so far" in caught.value.__notes__[0]
    assert (
        kept.failures == simulate(CODE, CHANNEL, Damped(1), **request | {"max_frames": kept.frames}).failures
    )


def test_a_users_text_stays_text(tmp_path):
    class Hostile(Zero):
        name = "=<b>x</b>'; DROP TABLE points; --"

    simulate(CODE, Leak(5, 0.1), Hostile(), max_errors=1, store=tmp_path / "runs.sqlite")
    points = leenb.read_results(tmp_path / "runs.sqlite")
    leenb.write_csv(points, tmp_path / "runs.csv")
    assert points[0].decoder == Hostile.name and f",'{Hostile.name}," in (tmp_path / "runs.csv").read_text(
        "utf-8"
    )
    assert "<b>" not in points._repr_html_() and "&lt;b&gt;" in points[0]._repr_html_()
    with pytest.raises(ValueError, match="pass the channel itself"):
        points[0].replay(CODE, Hostile(), 0)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:Sending large graph")
def test_dask_takes_a_cells_classes_and_gets_a_large_code_once(monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    made, large = (
        cell(CELL.replace("@functools.cache", "")),
        leenb.random_code(5, 300_000, CODE.ensemble, seed=1),
    )
    request = {"max_frames": 12, "max_errors": None}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        pair = made.Flip(5, 0.3), made.Mine()
        assert simulate(CODE, *pair, executor=client.get_executor()) == simulate(CODE, *pair)

        pickled, reduce = [], leenb.Code.__reduce__
        monkeypatch.setattr(leenb.Code, "__reduce__", lambda self: (pickled.append(1), reduce(self))[1])
        monkeypatch.setattr(leenb.simulation.runner, "_REPORT_EVERY", 0)
        monkeypatch.setattr(leenb.simulation.batches, "_LARGEST_BATCH", 1)
        arguments = large, LeeChannel(5, 0.01), leenb.LSF(1)
        point = simulate(*arguments, executor=client.get_executor(), **request)
        assert len(pickled) <= 3

        restarts = [lambda: client.restart(wait_for_workers=True)]
        again = simulate(
            *arguments,
            executor=client.get_executor(),
            progress=lambda _: restarts and restarts.pop()(),
            **request,
        )
    assert point == again == simulate(*arguments, **request) and not restarts
