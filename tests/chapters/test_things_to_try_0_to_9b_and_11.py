"""Each test does what a chapter tells its reader to do, on the chapter's own panel, and checks what it promises."""

import re

import nbformat
import numpy as np
import pytest

import leenb
from leenb import panels
from tools import run

pytestmark = pytest.mark.slow
FIVE_ERRORS = "1:1 9:1 17:1 22:-1 24:-1"
EIGHT_ERRORS = "1:1 5:1 9:1 12:1 17:1 22:-1 24:-1 28:1"


def cells(chapter):
    (path,) = run.chapters([f"{chapter}_"])
    return nbformat.read(path, 4).cells


def defaults(chapter):
    (cell,) = [cell for cell in cells(chapter) if "parameters" in cell.metadata.get("tags", [])]
    namespace = {}
    exec(cell.source, namespace)
    return namespace


def run_cells(chapter, holding, **parameters):
    """The names left by the set-up cell, and by the code cells that hold one of these texts."""
    namespace = defaults(chapter) | parameters
    for cell in cells(chapter):
        if cell.cell_type == "code" and any(text in cell.source for text in ["check_parameters(", *holding]):
            exec(cell.source, namespace)
    return namespace


class Reader:
    """Someone at a chapter's panel, who has read `quotes` in the text under it."""

    def __init__(self, chapter, panel, quotes, **names):
        everything = cells(chapter)
        (place,) = [i for i, cell in enumerate(everything) if f"panels.{panel}(" in cell.source]
        assert [quote for quote in quotes if quote not in everything[place + 1].source] == []
        call = everything[place].source.splitlines()[-1]
        self.panel = eval(call, defaults(chapter) | names | {"panels": panels})
        self.set()

    def set(self, **values):
        """Move some controls, and return the curves by name."""
        with self.panel.hold():
            for name, value in values.items():
                self.panel.controls[name].value = value
        self.panel.wait()
        assert self.panel.message == ""
        assert {name: self.panel.controls[name].value for name in values} == values
        return {curve.name: curve for curve in self.panel.figure.data}

    def title(self, **values):
        self.set(**values)
        return self.panel.figure.layout.title.text

    def number(self, pattern, **values):
        """The number in the title that stands for the # of `pattern`."""
        return float(re.search(pattern.replace("#", r"(-?[\d.]+(?:e-\d+)?)"), self.title(**values))[1])

    def ending(self, **values):
        """The title of the Tanner panel, with the slider pushed to its end."""
        self.set(**values)
        return self.title(iteration=self.panel.controls["iteration"].max)

    def filled(self):
        """The places of the filled nodes on the Tanner graph: received, decided, and among the checks."""
        return [{i for i, text in enumerate(row.text) if text} for row in self.panel.figure.data[-3:]]


def crossing(curve, rate):
    """The δ at which an error curve first rises through this rate."""
    deltas, rates = np.array(sorted((x, y) for x, y in zip(curve.x, curve.y, strict=True) if y)).T
    after = np.argmax(rates >= rate)
    assert after > 0
    around = slice(after - 1, after + 1)
    return np.interp(np.log(rate), np.log(rates[around]), deltas[around])


def checks_of(place):
    """On the Tanner panel's (3,6) graph."""
    H = leenb.peg_code(7, 32, leenb.Ensemble.regular(3, 6), seed=1).H.toarray()
    return set(np.flatnonzero(H[:, place]))


def test_0_three_rounds_clear_four_errors_and_eight_are_too_many():
    reader = Reader("00", "TannerPanel", ["Three rounds", EIGHT_ERRORS, "last square"])
    received, _, failed = reader.filled()
    assert len(received) == 4
    assert 15 not in failed and sum(15 in checks_of(place) for place in received) == 2
    assert reader.ending().endswith("iteration 3: decoded")
    assert "iteration 20: wrong symbols" in reader.ending(errors=EIGHT_ERRORS)


def test_0_a_click_plants_an_error():
    reader = Reader("00", "TannerPanel", ["plant errors of your own"])
    reader.panel.clicked(["symbol", 9])
    reader.set()
    assert reader.filled()[0] == {1, 9, 17, 22, 24}


def test_1_balls():
    reader = Reader("01", "BallPanel", ["to a corner", "$q = 5$ and radius 1", "first for $q = 8$"])

    def words(name, **values):
        curve = reader.set(**values)[name]
        return set(zip(curve.x, curve.y, strict=True))

    assert "13 of 49" in reader.title()
    assert "13 of 49" in reader.title(x=0, y=0)
    assert {(6, 6), (0, 5), (5, 0)} <= words("on the sphere")

    assert "5 of 25" in reader.title(q=5, radius=1)
    centres = {(0, 0), (1, 2), (2, 4), (3, 1), (4, 3)}
    covered = centres.union(*(words("on the sphere", x=x, y=y) for x, y in centres))
    assert len(covered) == 25

    for q, farthest in (8, 1), (7, 4):
        reader.set(q=q)
        assert len(words("on the sphere", radius=reader.panel.controls["radius"].max)) == farthest


def test_1_channels():
    reader = Reader("01", "ChannelPanel", [r"\delta = 0.8", r"\delta_8 = 2", r"\delta = 3", "from 5 to 16"])

    def discs(**values):
        reader.set(**values)
        (sizes,) = [curve.marker.size for curve in reader.panel.figure.data if np.ndim(curve.marker.size)]
        return np.array(sizes)

    assert reader.number("β = #", q=5, delta=0.8) == 0.693
    assert reader.number("β = #", q=8, delta=2) == 0
    assert np.ptp(discs()) < 1e-6
    assert reader.number("β = #", delta=3) < 0
    assert discs().argmax() == 4
    large = [0, 1, -1]
    assert discs(q=16, delta=0.2)[large] == pytest.approx(discs(q=5)[large], rel=0.02)


def test_2_marginals():
    reader = Reader("02", "MarginalPanel", [r"$\delta = 1$ and $n = 1$", "100 words", r"\delta = 2.5"])
    assert reader.set(q=7, delta=1, n=1)["exact"].y[0] == 0
    distances = np.array([reader.number("TV = #", n=2**k) for k in range(2, 9)])
    assert distances[:-1] / distances[1:] == pytest.approx(2, rel=0.1)

    views = [reader.set(n=256, words=100, seed=seed) for seed in range(4)]
    jumps = np.ptp([view["sampled"].y for view in views], axis=0)
    assert jumps.max() > 20 * distances[-1]

    assert np.argmax(reader.set(delta=2.5)["exact"].y) in (3, 4)
    assert reader.number("TV = #", n=256) < reader.number("TV = #", n=4) / 50


def test_2_with_another_seed_the_faulty_sampler_covers_its_fifth():
    holding = ["def entropy", "nudged(", "by_steps(", "def by_rejection", "tests = {"]
    tests = run_cells("02", holding, seed=2)["tests"]
    low, high = tests["by steps"].proportion_ci()
    assert low < 1 / 5 < high


def test_3_bounds():
    reader = Reader("03", "BoundsPanel", ["from 16 to 4096", "rate to 0.9", "$q = 16$", "constant weight"])

    def noise_at(probability, **values):
        return crossing(reader.set(**values)["RCU, exact volumes"], probability)

    gaps = np.array([leenb.shannon_limit(7, 0.5) - noise_at(1e-2, n=n) for n in (16, 64, 256, 1024, 4096)])
    assert gaps[:-1] / gaps[1:] == pytest.approx(2, rel=0.15)

    at_half = noise_at(1e-2, n=256)
    slope = at_half - noise_at(1e-6)
    assert noise_at(1e-2, rate=0.9) < noise_at(1e-2, q=16) < at_half / 5
    cliff = noise_at(1e-2, q=7, rate=0.5, fixed=True) - noise_at(1e-6)
    assert cliff < slope / 3


def test_4_errors_on_the_graph():
    reader = Reader("04", "TannerPanel", ["`1:1`", FIVE_ERRORS, EIGHT_ERRORS, "$q = 2$"])
    assert list(reader.set()["BP"].y) == [9, 6, 3, 0]
    received, _, failed = reader.filled()
    assert any(len(checks_of(place) & failed) == 2 for place in set(range(32)) - received)

    reader.set(errors="1:1")
    *_, failed = reader.filled()
    assert len(failed) == 3
    assert [place for place in range(32) if checks_of(place) == failed] == [1]

    assert reader.ending(errors=FIVE_ERRORS).endswith("decoded")
    assert "wrong symbols" in reader.ending(errors=EIGHT_ERRORS)
    assert "wrong symbols" in reader.ending(q=2, errors=FIVE_ERRORS)


@pytest.mark.parametrize("noise, decoded", [(0.55, True), (0.8, False)])
def test_4_more_noise_shows_a_failure(noise, decoded):
    holding = ["ensemble = leenb", "sent = code.encode"]
    names = run_cells("04", holding, noise=noise)
    trace = leenb.BP().trace(names["code"], names["channel"], names["received"])
    assert (trace.words[-1] == names["sent"]).all() == decoded


def test_5_elections():
    reader = Reader("05", "TannerPanel", ["does not fall steadily", "`1:1`", "`1:3`", FIVE_ERRORS])
    wrong = []
    for iteration in range(5):
        reader.set(iteration=iteration)
        received, decided, _ = reader.filled()
        wrong.append(decided)
    assert np.diff([len(each) for each in wrong]).max() > 0
    assert set().union(*wrong) - received
    assert not wrong[-1]

    assert reader.ending(errors="1:1").endswith("iteration 1: decoded")
    assert reader.ending(errors="1:3").endswith("iteration 4: decoded")
    reader.ending(errors=FIVE_ERRORS)
    assert reader.number("wrong symbols #") > 10
    assert reader.ending(decoder="BP").endswith("decoded")


def test_5_messages():
    reader = Reader("05", "MessagePanel", ["from 2 to 16", r"\delta = 0.115", r"\delta = 0.09"])
    views = {q: reader.set(q=q) for q in range(2, 17)}
    assert [q for q, view in views.items() if max(view["TV"].y) < 1e-12] == [2, 3, 5, 7, 11, 13]
    assert max(views, key=lambda q: views[q]["TV"].y[0]) == 12

    assert reader.title(q=8, delta=0.115).endswith("remain")
    assert reader.set()["TV"].y[-1] > 0.05
    assert np.ptp([views[q]["TV / ξ"].y[0] for q in (4, 8, 16)]) > 0.05


def test_6_the_staircase_turns_round_and_climbs():
    reader = Reader("06", "StaircasePanel", [r"\delta = 0.038", r"\delta = 0.040", "climbs", "single dot"])
    for delta in 0.036, 0.038:
        assert "clear" in reader.title(delta=delta)
        curve = reader.set()["transfer curve"]
        tunnel = (curve.x > 0) & (curve.x <= delta)
        assert (curve.y[tunnel] < curve.x[tunnel]).all()

    view = reader.set(delta=0.04)
    curve, steps = view["transfer curve"], view["one iteration"]
    assert 0.035 < curve.x[curve.y > curve.x][0] < 0.043
    assert (steps.y[:15] > steps.x[:15]).all()
    assert steps.y[-1] == pytest.approx(0.25, abs=0.01)

    view = reader.set(decoder="SMP")
    curve = view["transfer curve"]
    assert curve.y[curve.x > 0.04] == pytest.approx(0.04)
    assert view["one iteration"].y == pytest.approx(0.04)
    assert "clear" in reader.title(delta=0.038)


def test_6_other_tunnels():
    reader = Reader("06", "StaircasePanel", [r"\delta = 0.080", r"\delta = 0.090", r"\delta = 0.130"])
    assert reader.number("clear after #", decoder="BP", delta=0.04) < 12
    assert "clear" in reader.title(delta=0.08)
    assert 0.06 < reader.number("# wrong", delta=0.09) < 0.085

    assert "clear" in reader.title(decoder="SMP", q=7, delta=0.12)
    steps = reader.set(delta=0.13)["one iteration"]
    assert 0.4 < steps.y[-1] / steps.x[0] < 0.6


def test_6_degrees():
    reader = Reader("06", "ThresholdPanel", ["best degree", "tolerance to 0.003", "0.0395", "$q = 16$"])
    seven = reader.set()
    assert {name: curve.x[np.argmax(curve.y)] for name, curve in seven.items()} == {"BP": 3, "SMP": 4}

    bits = reader.set(q=2, tolerance=0.003)
    assert bits["BP"].y[0] == pytest.approx(0.084, abs=0.0015)
    assert bits["SMP"].y[0] == pytest.approx(0.0395, abs=1e-4)

    sixteen = reader.set(q=16, tolerance=0.01)
    assert sixteen["BP"].y[0] / leenb.shannon_limit(16, 0.5) < seven["BP"].y[0] / leenb.shannon_limit(7, 0.5)


def test_7_most_frames_go_into_the_last_points():
    reader = Reader("07", "ErrorsPanel", ["last few points"])
    for name, curve in reader.set(frames=3000).items():
        if name in ("BP", "SMP"):
            frames = np.minimum(20 / np.sort(curve.y), 3000)
            assert frames[:3].sum() > frames.sum() / 2


def test_7_lengths_degrees_and_rings():
    reader = Reader(
        "07", "ErrorsPanel", ["$n = 1024$", "0.31 for BP and 0.11 for SMP", "$(4,8)$", "$q = 12$"]
    )
    usual = reader.set()
    short, long = reader.set(n=64), reader.set(n=1024)
    for name, threshold in ("BP", 0.31), ("SMP", 0.11):
        halves = [crossing(view[name], 0.5) for view in (short, usual, long)]
        assert halves == pytest.approx([threshold] * 3, abs=0.025)
        assert halves[2] - crossing(long[name], 0.05) < (halves[0] - crossing(short[name], 0.05)) / 2

    denser = reader.set(n=256, degrees=(4, 8))
    assert crossing(denser["BP"], 0.1) < crossing(usual["BP"], 0.1) - 0.03
    assert crossing(denser["SMP"], 0.02) == pytest.approx(crossing(usual["SMP"], 0.02), abs=0.01)

    twelve = reader.set(degrees=(3, 6), q=12)
    gaps = [crossing(view["ring-aware SMP"], 0.1) - crossing(view["SMP"], 0.1) for view in (usual, twelve)]
    assert 0.03 < gaps[0] < gaps[1]


def test_8_which_curves_plunge():
    quotes = ["$q = 7$", r"\delta = 0.16", r"\delta = 0.24", r"\delta = 0.25", r"\delta = 0.09"]
    reader = Reader("08", "RingAwarePanel", quotes)

    def plunging(**values):
        return [name for name, curve in reader.set(**values).items() if curve.y[-1] < 1e-5]

    assert plunging() == ["SMP, q-SC assumed", "ring-aware SMP"]
    assumed, plain, aware = reader.set(q=7).values()
    assert assumed.y == pytest.approx(plain.y) and aware.y == pytest.approx(plain.y)
    assert plunging(q=8, delta=0.16) == ["ring-aware SMP"]
    assert plunging(q=12, delta=0.24) == ["ring-aware SMP"]
    assert plunging(delta=0.25) == []
    assert plunging(q=4, delta=0.09) == ["SMP, q-SC assumed"]
    assert plunging(degrees=(4, 8)) == ["SMP, q-SC assumed", "ring-aware SMP"]


def test_9_waves():
    quotes = [r"\delta = 0.33", r"\delta = 0.36", r"\delta = 0.25", "from 12 to 24"]
    reader = Reader("09", "WavePanel", quotes, noisy=leenb.LeeChannel(7, 0.315))

    def iterations(**values):
        return reader.number("clear after #", **values)

    def middle(**values):
        """The error rate in the middle of the chain, at each of the seven moments."""
        return np.array([np.mean(curve.y[8:12]) for curve in reader.set(**values).values()])

    usual, plateau = iterations(), middle()
    assert plateau[2] > 0.9 * plateau[0]
    assert iterations(delta=0.33) / usual == pytest.approx(2, rel=0.2)

    _, _, early, *_, last = reader.set(delta=0.36).values()
    assert last.y == pytest.approx(early.y, abs=0.04)
    sinking = middle(delta=0.25)
    assert sinking[2] < 0.8 * sinking[0]
    assert iterations(delta=0.315, length=24) / iterations(length=12) == pytest.approx(2, rel=0.2)


def test_9_a_search_of_your_own():
    """Two rounds of the twenty that the text suggests."""
    holding = ["def bp_threshold", "uncoupled = ", "if rounds:"]
    names = run_cells("09", holding, q=5, rounds=2, tolerance=0.01)
    assert names["design"].threshold.low > names["uncoupled"].high


def test_9b_the_zero_of_the_growth_rate():
    reader = Reader("09b", "SpectrumPanel", ["$(5,10)$", "Back at $(3,6)$", "from 0.12 to 0.09"])

    def zero(**values):
        curve = reader.set(**values)["LDPC ensemble"]
        rising = slice(np.argmin(curve.y), None)
        return np.interp(0, curve.y[rising], curve.x[rising])

    assert zero() < zero(degrees=(4, 8)) < zero(degrees=(5, 10)) < leenb.gilbert_varshamov_radius(7, 0.5)
    assert [round(zero(degrees=(3, 6), q=q), 2) for q in (7, 8, 9)] == [0.12, 0.09, 0.11]


def test_11_receivers():
    reader = Reader("11", "PSKPanel", ["from 6 dB to 4 dB", "error laws", "from 4 dB to 10 dB"])
    before = reader.set()["does not"]
    wrong = reader.set(snr_db=4)["does not"]
    assert len(wrong.x) > len(before.x)
    past_the_border = np.abs(np.arctan2(wrong.y, wrong.x)) - np.pi / 8
    assert np.median(past_the_border) < np.pi / 12  # a third of a sector
    assert list(reader.set(view="error laws")) == ["true law", "Lee law", "q-SC"]

    lost = np.array([reader.set(view="words lost", snr_db=snr_db)["lost"].y for snr_db in range(4, 11)])
    comes_to_life = 4 + (lost < 0.5).argmax(axis=0)
    assert list(comes_to_life) == [5, 6, 6, 8]
    assert np.abs(lost[:, 1] - lost[:, 2]).max() < 0.15
