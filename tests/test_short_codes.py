"""The search for a short code, and the codes and curves that it left in the package."""

import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import leenb
from leenb import LayeredBP, LeeChannel, optimise_code
from leenb.design import labels, short_code
from leenb.design.supervisor import supervised
from tools import climb

STORED = leenb.read_results(climb.DATA / "near_the_bound.sqlite")


def overlap(q, delta=0.2):
    pmf = LeeChannel(q, delta).pmf
    return np.array([np.sqrt(pmf * np.roll(pmf, a)).sum() for a in range(q)])


@pytest.mark.parametrize(("q", "kinds"), [(5, 2), (7, 3), (8, 2), (13, 6)])
def test_labels_are_units_spread_evenly_up_to_sign(q, kinds):
    graph = leenb.peg_code(q, 48, leenb.Ensemble.regular(3, 6), seed=1)
    H = labels.spread_labels(graph, overlap(q), np.random.default_rng(1)).H.toarray()
    np.testing.assert_array_equal(H != 0, graph.H.toarray() != 0)
    for row in H:
        assert (np.gcd(row[row > 0], q) == 1).all()
        assert list(Counter(np.minimum(row, q - row)[row > 0]).values()) == [6 // kinds] * kinds


def test_purging_lowers_the_union_bound_over_all_codewords():
    def bound(code):
        words = code.encode(list(itertools.product(range(5), repeat=code.k))[1:])
        return overlap(5, 0.01)[words].prod(axis=1).sum()

    ensemble = short_code.ensemble_with(Counter({2: 13, 3: 3}), 10)
    code = leenb.Code(leenb.peg_code(5, 16, ensemble, seed=1).H != 0, 5)
    rng = np.random.default_rng(1)
    with supervised(False, None, 1) as supervisor:
        purged = labels.without_light_codewords(code, overlap(5, 0.01), 0.3, rng, supervisor, print)
    assert bound(purged) < 0.7 * bound(code)


@pytest.mark.parametrize(("q", "n", "rate"), [(2, 30, 1 / 3), (8, 8, 0.5), (5, 25, 0.8), (7, 20, 0.1)])
def test_any_shape_gives_the_same_code_again_with_at_least_its_rate(q, n, rate):
    code = optimise_code(q, n, rate, leenb.shannon_limit(q, rate) / 2, effort=0.001, workers=1)
    assert (code.q, code.n, code.m) == (q, n, n - np.ceil(n * rate - 1e-9)) and code.rate >= rate - 1e-9
    assert code == optimise_code(q, n, rate, leenb.shannon_limit(q, rate) / 2, effort=0.001, workers=3)


@pytest.mark.slow
def test_a_short_search_beats_the_regular_code():
    codes = (
        optimise_code(7, 96, 0.5, 0.15, effort=0.05),
        leenb.peg_code(7, 96, leenb.Ensemble.regular(3, 6), 1),
    )
    test = LeeChannel(7, 0.15), LayeredBP(30, 20)
    ours, regular = (
        leenb.simulate(c, *test, max_frames=50_000, max_errors=None, seed=5).errors for c in codes
    )
    assert ours < 0.6 * regular


@pytest.mark.slow
def test_the_shipped_code_loses_at_most_one_word_in_ten_thousand():
    code = leenb.read_code(climb.DATA / "z7_n256.alist")
    assert (code.q, code.n, code.rate) == (7, 256, 0.5)
    point = leenb.simulate(code, LeeChannel(7, 0.2), LayeredBP(30, 200), max_errors=None, seed=3)
    assert point.frames == 10**6 and point.bler <= 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("q", climb.DESIGNS)
def test_the_stored_climb_is_what_its_calls_give(q):
    for code, decoder in climb.rungs(q):
        curve = [p for p in STORED if (p.code, p.settings) == (code.digest, repr(decoder))]
        assert curve[0].bler < 1e-4
        same, other = (
            leenb.simulate(code, curve[-1].channel, decoder, max_errors=30, seed=seed) for seed in (2, 3)
        )
        assert same.key == curve[-1].key
        assert len(set(same.failures) - set(curve[-1].failures)) <= 3  # another CPU may round otherwise
        assert stats.fisher_exact([[p.errors, p.frames - p.errors] for p in (other, curve[-1])]).pvalue > 1e-4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((7, 256, 0.5, 0.4), "Shannon limit 0.3562"),
        ((7, 256, 0.5, 0), "delta must"),
        ((7, 5000, 0.5, 0.2), "n must"),
        ((7, 16, 0.9, 0.01), "at least 4"),
        ((300, 256, 0.5, 0.2), "q must"),
    ],
)
def test_bad_input_names_its_cause(arguments, words):
    with pytest.raises(ValueError, match=words):
        optimise_code(*arguments)
