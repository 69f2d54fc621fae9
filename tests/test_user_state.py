"""However a user's class holds its state, counts are shared only between objects that decode alike."""

import dataclasses
import functools
import itertools
import pickle
import sqlite3
import sys
import types
import warnings
from contextlib import closing

import numpy as np
import pytest
from guests import Erasure

import leenb
from leenb import BP, OSD, LeeChannel, simulate, sweep
from leenb._plugins import fingerprint
from leenb.simulation import rows
from leenb.simulation.experiment import Experiment

CODE = leenb.peg_code(7, 96, leenb.Ensemble.regular(3, 6), seed=1)
CHANNEL = LeeChannel(7, 0.15)
LIMITS = {"max_frames": 640, "max_errors": None, "progress": False}
pytestmark = pytest.mark.filterwarnings("error:The store has results")

# Each way to hold a value: an expression that wraps X, and one that gets it back out of X.
HOLDERS = [
    ("[X]", "X[0]"),
    ("{'value': X}", "X['value']"),
    ("types.SimpleNamespace(value=X, lock=threading.Lock())", "X.value"),
    ("collections.deque([X, lambda: 0])", "X[0]"),
    ("(lambda value: lambda: value)(X)", "X()"),
    ("functools.partial(lambda value: value, X)", "X()"),
    ("Private(X)", "X._value"),
    ("Private(X).get", "X()"),
    ("Slotted(X)", "X.value"),
    ("Digested(X)", "X.value"),
    ("Labelled(X)", "X.value"),
    ("tagged(X)", "X.value"),
    ("type('Made', (), {'__getitem__': (lambda v: lambda self, i: v)(X)})()", "X[0]"),
]
# Each way for the decoder to keep the outermost holder: its base, its body, and how it gets it back.
OWNERS = [
    ("leenb.Decoder", "def __init__(self, held): self.held = held", "self.held"),
    ("leenb.Decoder", "def __init__(self, held): self._held = held", "self._held"),
    ("leenb.Decoder", "def __init__(self, held): self.__held = held", "self.__held"),
    ("leenb.Decoder", "__slots__ = ('held',)\n    def __init__(self, held): self.held = held", "self.held"),
    ("leenb.BP", "def __init__(self, held): self.held = held", "self.held"),
    ("Frozen", "def __init__(self, held): object.__setattr__(self, '_held', held)", "self._held"),
]
PRELUDE = """
import collections, dataclasses, functools, threading, types, leenb

class Private:
    def __init__(self, value): self._value = value
    def get(self): return self._value

class Slotted:
    __slots__ = ("value",)
    def __init__(self, value): self.value = value

class Digested:
    digest = "the same for all"
    def __init__(self, value): self.value = value

class Labelled(dict):
    def __init__(self, value): self.value = value

def tagged(value):
    def function(): pass
    function.value = value
    return function

@dataclasses.dataclass(frozen=True)
class Frozen(leenb.Decoder):
    pass
"""


def cell(source):
    """What running it in a notebook leaves."""
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return types.SimpleNamespace(**scope)


def random_maker(rng):
    """A function from a number of iterations to a decoder that hides it in up to three layers."""
    base, body, taken = OWNERS[rng.integers(len(OWNERS))]
    layers = [HOLDERS[i] for i in rng.integers(len(HOLDERS), size=rng.integers(4))]
    held = "leenb.BP(iterations)"
    for wrap, _ in layers:
        held = wrap.replace("X", held)
    for _, unwrap in reversed(layers):
        taken = unwrap.replace("X", taken)
    source = f"""
class Mine({base}):
    {body}
    def decode_batch(self, code, channel, received):
        return {taken}.decode(code, channel, received)

def make(iterations):
    return Mine({held})
"""
    return cell(PRELUDE + source).make, source


@functools.cache
def truth(iterations):
    return simulate(CODE, CHANNEL, BP(iterations), codewords="random", **LIMITS).failures


def key(decoder, channel=CHANNEL):
    return Experiment(CODE, channel, decoder, 0, "zero").key


@pytest.mark.parametrize("seed", range(4))
def test_decoders_that_differ_anywhere_have_different_keys_and_equal_ones_the_same(seed):
    rng = np.random.default_rng(seed)
    for _ in range(12):
        make, source = random_maker(rng)
        assert key(make(1)) == key(make(1)) != key(make(50)), source


@pytest.mark.parametrize("seed", range(8))
def test_decoders_that_decode_differently_get_different_counts(seed, tmp_path):
    make, source = random_maker(np.random.default_rng([seed, 1]))
    points = sweep(CODE, CHANNEL, [make(1), make(50)], store=tmp_path / "runs.sqlite", **LIMITS)
    assert [point.failures for point in points] == [truth(1), truth(50)], source
    assert len(truth(1)) > 600 and 0 < len(truth(50)) < 20


def test_the_order_of_repeated_stages_counts():
    @dataclasses.dataclass(frozen=True)
    class Last(leenb.Decoder):
        stages: tuple

        def decode_batch(self, code, channel, received):
            return self.stages[-1].decode(code, channel, received)

    a, b = BP(1), BP(50)
    assert len({key(Last(stages)) for stages in itertools.product([a, b], repeat=3)}) == 8
    points = sweep(CODE, CHANNEL, [Last((a, b, a)), Last((a, b, b))], **LIMITS)
    assert [point.failures for point in points] == [truth(1), truth(50)]


@pytest.mark.parametrize(
    "statement", ["from my_settings import ROUNDS", "import my_settings; ROUNDS = my_settings.ROUNDS"]
)
def test_a_constant_imported_inside_the_method_counts(statement, tmp_path, monkeypatch):
    (tmp_path / "my_settings.py").write_text("ROUNDS = 1")
    monkeypatch.syspath_prepend(tmp_path)
    decoder = cell(f"""
import leenb
class Mine(leenb.Decoder):
    def decode_batch(self, code, channel, received):
        {statement}
        return leenb.BP(ROUNDS).decode(code, channel, received)
""").Mine()
    try:
        for rounds in 1, 50:
            before = key(decoder)
            point = simulate(CODE, CHANNEL, decoder, store=tmp_path / "runs.sqlite", **LIMITS)
            assert (point.key, point.failures) == (before, truth(rounds))
            sys.modules["my_settings"].ROUNDS = 50
    finally:
        sys.modules.pop("my_settings", None)


class FromFile(leenb.Decoder):
    """No digest can see what decides its counts."""

    def __init__(self, path):
        self.path = str(path)

    def decode_batch(self, code, channel, received):
        with open(self.path) as file:
            return BP(int(file.read())).decode(code, channel, received)


@pytest.mark.parametrize(("old", "new"), [(1, 50), (50, 1), (50, 49), (50, 200)])
def test_counts_that_come_out_otherwise_are_kept_and_counted_afresh(old, new, tmp_path):
    def run(iterations):
        (tmp_path / "rounds").write_text(str(iterations))
        return simulate(CODE, CHANNEL, decoder, store=tmp_path / "runs.sqlite", **LIMITS)

    decoder = FromFile(tmp_path / "rounds")
    first = run(old)
    with pytest.warns(UserWarning, match="frames now come out otherwise"):
        second = run(new)
    assert (first.failures, second.failures) == (truth(old), truth(new))
    assert (
        set(leenb.read_results(tmp_path / "runs.sqlite")) == {first, second}
        and first.revision != second.revision
    )
    assert (run(old), run(new)) == (first, second)  # each finds its own, without a warning
    assert second.replay(CODE, decoder, second.failures[0]).trace.words[-1].any()


def test_a_replay_says_when_a_failure_no_longer_fails(tmp_path):
    (tmp_path / "rounds").write_text("1")
    point = simulate(CODE, CHANNEL, FromFile(tmp_path / "rounds"), **LIMITS)
    (tmp_path / "rounds").write_text("50")
    rescued = min(set(truth(1)) - set(truth(50)))
    with pytest.warns(UserWarning, match=f"Frame {rescued} was counted as a failure, but no longer fails"):
        point.replay(CODE, FromFile(tmp_path / "rounds"), rescued)
    with warnings.catch_warnings(action="error"):
        point.replay(CODE, FromFile(tmp_path / "rounds"), truth(50)[0])


def test_counts_stored_by_public_state_alone_go_only_to_the_decoder_that_gives_them(tmp_path, monkeypatch):
    class Hidden(leenb.Decoder):
        def __init__(self, iterations):
            self._bp = BP(iterations)

        def decode_batch(self, code, channel, received):
            return self._bp.decode(code, channel, received)

    path = tmp_path / "runs.sqlite"
    with monkeypatch.context() as patch:
        patch.setattr(leenb._plugins, "fingerprint", lambda thing: fingerprint(thing)._replace(rest=""))
        old = simulate(CODE, CHANNEL, Hidden(50), store=path, **LIMITS)
    assert simulate(CODE, CHANNEL, Hidden(50), store=path, **LIMITS).failures == old.failures
    assert leenb.read_results(path) == [old] and old.replay(CODE, Hidden(50), 0).sent.any()
    with pytest.warns(UserWarning, match="come out otherwise"):
        assert simulate(CODE, CHANNEL, Hidden(1), store=path, **LIMITS).failures == truth(1)


def test_a_sweep_merges_equal_values_only(tmp_path):
    (tmp_path / "rounds").write_text("1")
    one, twin = FromFile(tmp_path / "rounds"), FromFile(tmp_path / "rounds")
    assert len(sweep(CODE, CHANNEL, [one, twin, one], max_frames=64)) == 2
    assert len(sweep(CODE, [Erasure(7, 0.3), Erasure(7, 0.3)], [BP(), BP()], max_frames=64)) == 1


@pytest.mark.parametrize(
    ("setup", "body"),
    [
        ("", "return self.law"),
        ("", "MEMO[self.p] = MEMO.get(self.p, self.work()); return MEMO[self.p]"),
        ("", "return MEMO.setdefault(self.p, self.work())"),
        ("", "return recall(self) if self.p in MEMO else remember(self)"),
        ("self._memo = {}", "self._memo[self.p] = self.work(); return self._memo[self.p]"),
        ("self.memo = {}", "return self.memo.setdefault(self.p, self.work())"),
        ("self._law = None", "self._law = self.work(); return self._law"),
        ("self.calls = 0", "self.calls += 1; return self.work()"),
        ("self.log = []", "self.log.append(1); return self.work()"),
        ("", "self.last = self.work(); return self.last"),
    ],
)
def test_what_a_channel_works_out_as_it_runs_changes_neither_its_noise_nor_its_key(setup, body, tmp_path):
    source = f"""
import functools, numpy as np, leenb
MEMO = {{}}
def recall(channel): return MEMO[channel.p]
def remember(channel):
    MEMO[channel.p] = channel.work()
    return recall(channel)

class Mine(leenb.Channel):
    def __init__(self, p):
        self.q, self.p = 7, p
        {setup}
    def work(self): return leenb.LeeChannel(7, self.p).pmf
    law = functools.cached_property(work)
    def table(self): {body}
    def sample(self, words, rng): return (words + rng.choice(7, words.shape, p=self.table())) % 7
    def likelihoods(self, received): return self.table()[received[..., None] - np.arange(7)]
"""
    made = cell(source)
    channel = made.Mine(0.25)
    first = simulate(CODE, channel, BP(), max_frames=64)
    made.Mine(0.1).transmit([0, 0])
    assert first.errors and simulate(CODE, channel, BP(), max_frames=64) == first
    assert key(BP(), cell(source).Mine(0.25)) == first.key != key(BP(), made.Mine(0.1))


def test_what_only_a_setter_changes_is_state():
    class Tunable(leenb.Decoder):
        def __init__(self):
            self._iterations = 1
            self._options = {}

        def tune(self, iterations, name):
            self._iterations = iterations
            self._options[name] = True

        def decode_batch(self, code, channel, received):
            return BP(self._iterations).decode(code, channel, received)

    decoder = Tunable()
    keys = [key(decoder)]
    for setting in (50, "a"), (1, "a"), (1, "b"):
        decoder.tune(*setting)
        keys.append(key(decoder))
    assert len(set(keys)) == 4


def test_a_table_that_follows_from_the_fields_adds_nothing_to_the_key():
    @dataclasses.dataclass(frozen=True)
    class Tabled(Erasure):
        def __post_init__(self):
            object.__setattr__(self, "_table", np.full(self.q, self.p))

    channel = Tabled(7, 0.1)
    assert not fingerprint(channel).rest
    channel._table[0] = 0
    assert fingerprint(channel).rest


def test_an_ordinary_dataclass_goes_by_its_public_state_alone():
    @dataclasses.dataclass(frozen=True)
    class TwoStages(BP):
        first: leenb.Decoder = BP(3)
        second: leenb.Decoder = BP(4)

        def decode_batch(self, code, channel, received):
            from scipy.special import expit

            return super().decode_batch(code, channel, received).words * expit(99)

    assert not fingerprint(TwoStages()).rest and not fingerprint(TwoStages(first=BP(9))).rest


def test_subclasses_that_compare_equal_do_not_share_their_noise():
    class Shifted(LeeChannel):
        @property
        def pmf(self):
            return np.eye(self.q)[self.shift]

    for shift in 1, 2:
        channel = Shifted(7, 0.1)
        channel.shift = shift
        assert channel.transmit([0, 0], seed=1).tolist() == [shift, shift]


@pytest.mark.parametrize("q", [np.int64(7), np.uint8(7), 7.0])
def test_any_whole_q_is_stored(q, tmp_path):
    point = simulate(CODE, Erasure(q, np.float32(0.4)), BP(), max_frames=64, store=tmp_path / "runs.sqlite")
    assert leenb.read_results(tmp_path / "runs.sqlite") == [point]
    assert type(point.q) is int and "Z_7," in repr(point)


@pytest.mark.parametrize("q", [7.5, "7", None, True])
def test_any_other_q_is_refused(q):
    with pytest.raises((TypeError, ValueError), match="q of Erasure must be a whole number"):
        simulate(CODE, Erasure(q, 0.4), BP())


def test_a_store_with_a_row_sealed_for_a_float_q_opens_and_resumes(tmp_path):
    path = tmp_path / "runs.sqlite"
    point = simulate(CODE, Erasure(7.0, 0.4), BP(), max_frames=64, store=path)
    with closing(sqlite3.connect(path)) as database, database:
        row = dict(zip(rows.COLUMNS[2], database.execute("SELECT * FROM points").fetchone(), strict=True))
        database.execute("UPDATE points SET checksum = ?", [rows.sealed(row | {"q": 7.0})["checksum"]])
    assert leenb.read_results(path) == [point]
    longer = simulate(CODE, Erasure(7.0, 0.4), BP(), max_frames=128, store=path)
    assert leenb.read_results(path) == [longer]


def test_a_description_may_be_a_plain_tuple(tmp_path):
    class Plain(Erasure):
        def describe(self):
            return "erasures", "p", np.float32(self.p)

    point = simulate(CODE, Plain(7, 0.5), BP(), max_frames=64, store=tmp_path / "runs.sqlite")
    for each in point, *leenb.read_results(tmp_path / "runs.sqlite"):
        assert (leenb.records(each)[0]["axis"], each.level) == ("p", 0.5)
        assert pytest.importorskip("leenb.plots").error_rates([each]).data[0].x == (0.5,)


@pytest.mark.parametrize("described", [None, ("erasures", 0.5), ("erasures", "p", "half")])
def test_a_faulty_description_shows_before_the_work(described, monkeypatch):
    monkeypatch.delattr(Experiment, "run")
    with pytest.raises(TypeError, match="Faulty.describe must return"):
        simulate(CODE, type("Faulty", (Erasure,), {"describe": lambda self: described})(7, 0.5), BP())


@pytest.mark.parametrize(
    "base", [OSD(BP(), 0), BP().assuming(CHANNEL), leenb.LayeredBP(), leenb.SMP(), leenb.LSF()], ids=repr
)
def test_decode_batch_counts_on_a_subclass_of_any_decoder(base):
    class Spoiler(type(base)):
        def decode_batch(self, code, channel, received):
            return (super().decode_batch(code, channel, received).words + 1) % code.q

    decoder = Spoiler(*(getattr(base, field.name) for field in dataclasses.fields(base)))
    quiet = LeeChannel(7, 0.001)
    assert (decoder.decode(CODE, quiet, [0] * 96).words == 1).all()
    point = simulate(CODE, quiet, decoder, max_frames=10)
    assert (point.errors, point.decoder, point.codewords) == (10, "Spoiler", "random")


def test_symmetry_is_not_inherited_by_a_mixins_way_of_decoding():
    class Fair(FromFile):
        symmetric = True

    class AlwaysZero:
        def decode_batch(self, code, channel, received):
            return 0 * received

    point = simulate(CODE, CHANNEL, type("Mixed", (AlwaysZero, Fair), {})(""), max_frames=64)
    assert (point.codewords, point.errors) == ("random", 64)


def test_a_point_keeps_the_level_at_which_it_was_counted():
    class Adjustable(leenb.Channel):
        sample, likelihoods = Erasure.sample, Erasure.likelihoods

    channel, points = Adjustable(), []
    for channel.q, channel.p in (7, 0.1), (7, 0.3):
        points.append(simulate(CODE, channel, BP(), max_frames=1))
    rows = leenb.records(points)
    assert [(row["level"], row["channel"]) for row in rows] == [
        (p, f"Adjustable(q=7, p={p})") for p in (0.1, 0.3)
    ]


def test_a_subclass_may_take_other_arguments():
    class Binary(leenb.PSKChannel):
        def __init__(self, snr_db):
            super().__init__(2, snr_db)

    assert simulate(leenb.Code([[1, 1]], 2), Binary(0.1 + 0.2), BP(), max_frames=1).level == 0.3


def test_an_override_that_simulations_do_not_call_is_pointed_out():
    class Ignored(BP):
        def decode(self, *arguments):
            raise AssertionError

    with pytest.warns(UserWarning, match="do not call Ignored.decode: write decode_batch"):
        simulate(CODE, CHANNEL, Ignored(), max_frames=10)


def test_a_users_own_names_do_not_collide_with_the_contract():
    @dataclasses.dataclass(frozen=True)
    class Mine(Erasure):
        punctured: int
        error_law: str
        noisiness: float

        def sample_frames(self):
            raise AssertionError

    class Careful(leenb.Decoder):
        def check_inputs(self):
            raise AssertionError

        def decode_frames(self, code, channel, received):
            return BP().decode(code, channel, received)

        decode_batch = decode_frames

    assert simulate(CODE, Mine(7, 0.1, 3, "none", 1), Careful(), max_frames=64).errors == 0
    with pytest.raises(TypeError, match="missing 3 required"):
        Mine(7, 0.1)


def test_an_experiment_reaches_a_worker_with_its_keys():
    experiment = Experiment(CODE, Erasure(7, 0.4), BP(), 1, "zero")
    sent = pickle.loads(pickle.dumps(experiment))
    assert sent.key == experiment.key and (sent.run(0, 64).failures == experiment.run(0, 64).failures).all()
