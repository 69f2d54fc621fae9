import itertools
import math
import pickle
import threading

import numpy as np
import pytest

from leenb import (
    Cancelled,
    Code,
    Ensemble,
    lee_weight,
    minimum_distance,
    peg_code,
    plots,
    weight_distribution,
)
from leenb.codes.distance import information_sets, listing, minimum
from leenb.codes.distance.information_sets import InformationSet, Level
from leenb.codes.distance.proof import Proof, spread_sets

RINGS = [2, 3, 7, 4, 8, 9, 6, 12, 30, 251, 256]
OCTACODE = [[int(digit) for digit in row] for row in ["10003121", "01001231", "00103332", "00012311"]]


def cyclic(polynomial, n, extended=False):
    first = np.pad([int(digit) for digit in polynomial], (0, n - len(polynomial)))
    G = np.array([np.roll(first, shift) for shift in range(n - len(polynomial) + 1)])
    return Code.from_generator(np.c_[G, -G.sum(1)] if extended else G, 4)


def random_small_codes(q, count, most_words=5000):
    """Codes with their words, listed from G. Many are not free, or have zero or repeated columns."""
    rng = np.random.default_rng(q)
    divisors = [d for d in range(1, q) if q % d == 0]
    while count:
        scales = rng.choice([1, 1, *divisors], rng.integers(1, 12))
        scales = scales[np.cumprod(q / scales) <= max(most_words, q * q)]
        n = rng.integers(len(scales), 3 * len(scales) + 4)
        G = rng.integers(q, size=(len(scales), n)) * scales[:, None] % q
        if rng.random() < 0.4:
            G = G[:, rng.integers(n, size=n)] * (rng.random(n) < 0.85)
        words = np.indices(q // scales).reshape(len(scales), -1).T @ G % q
        words = np.unique(words.astype(np.uint8).view(f"V{n}")).view(np.uint8).reshape(-1, n).astype(int)
        if len(words) > 1:
            count -= 1
            yield Code.from_generator(G, q), words[1:]


def quietly(code, **options):
    return minimum_distance(code, **{"progress": False, "workers": 1, **options})


def assert_holds(found, code, distance):
    assert found.low <= distance <= found.high == lee_weight(found.word, code.q)
    assert found.word.any() and not code.syndrome(found.word).any()
    assert all(step.low <= distance <= step.high for step in found.history)
    assert found.history[-1][1:] == (found.low, found.high)


@pytest.fixture
def tiny_jobs(monkeypatch):
    """Make small codes meet what only large ones would: many jobs, long tables and the random search."""
    monkeypatch.setattr(information_sets, "SYMBOLS_PER_CALL", 300)
    monkeypatch.setattr(information_sets, "_USES_PER_TAIL", 1)
    monkeypatch.setattr(minimum, "_WORDS_PER_RANDOM_SET", 40)
    monkeypatch.setattr(minimum, "_SEARCH_SHARE", 1)
    monkeypatch.setattr(listing, "SYMBOLS_PER_CALL", 3000)
    monkeypatch.setattr(listing, "_MOST_TAILS", 20)


@pytest.mark.parametrize("q", RINGS)
def test_both_calls_agree_with_listing(q):
    for code, words in random_small_codes(q, 12):
        weights = lee_weight(words, q)
        found = quietly(code)
        assert found.exact and found.stop == "proved"
        assert_holds(found, code, weights.min())
        counts = np.bincount([0, *weights], minlength=code.n * (q // 2) + 1)
        assert weight_distribution(code, workers=1).tolist() == counts.tolist()


@pytest.mark.parametrize("q", RINGS[:8])
@pytest.mark.parametrize("may_list", [False, True])
def test_the_proof_and_the_list_each_agree_with_listing_in_tiny_jobs(q, may_list, tiny_jobs, monkeypatch):
    monkeypatch.setattr(minimum._Run, "_listing_is_cheaper", lambda *_: may_list)
    for code, words in random_small_codes(q, 8):
        found = quietly(code, max_words=20_000)
        assert found.exact or (code.message_radices < q).any()
        assert_holds(found, code, lee_weight(words, q).min())


@pytest.mark.parametrize("q", RINGS)
def test_no_word_that_the_sets_have_missed_is_below_the_bound(q):
    """The bound itself, wherever a run stands. In a real run a lightest word is seen early, and would hide a fault."""
    rng = np.random.default_rng(q)
    met = 0
    for code, words in random_small_codes(q, 12):
        proof = Proof(spread_sets(InformationSet.of(code.H, q, None), rng, None))
        weights = lee_weight(words, q)
        on_sets = np.array([lee_weight(words[:, each.positions], q) for each in proof.sets]).T
        assert on_sets.min() > 0 and not (weights % proof.step).any()
        for index in np.argsort(weights)[:20]:
            proof.done = on_sets[index] - 1  # as far as each set can go without seeing this word
            bound = proof.bound(code.n * (q // 2))
            assert bound <= weights[index]
            met += bound == weights[index]
    assert met


@pytest.mark.parametrize("q", RINGS[:9])
@pytest.mark.parametrize("uses", [1, 10**9])
def test_a_level_holds_each_codeword_of_its_weight_up_to_sign(q, uses, monkeypatch):
    monkeypatch.setattr(information_sets, "_USES_PER_TAIL", uses)
    rng = np.random.default_rng(q)
    for code, words in random_small_codes(q, 4):
        chosen = InformationSet.of(code.H, q, None).cheapest(rng.random(code.n), None)
        for weight in range(1, min(4, chosen.k * (q // 2)) + 1):
            level = Level(chosen, weight)
            alone = [level.lightest(i, i + 1, 10**6, None).word for i in range(level.size)]
            found = {tuple(sign * word % q) for word in alone if word is not None for sign in (1, -1)}
            assert found == {*map(tuple, words[lee_weight(words[:, chosen.positions], q) == weight])}
            for start, stop in np.sort(rng.integers(level.size + 1, size=(5, 2))).tolist():
                some = [word.tolist() for word in alone[start:stop] if word is not None]
                word = level.lightest(start, stop, 10**6, None).word
                assert word.tolist() == min(some, key=lambda x: lee_weight(x, q)) if some else word is None


@pytest.mark.parametrize("q", [2, 5, 4, 6])
def test_the_bounds_hold_when_a_run_is_cut_short_at_any_point(q, tiny_jobs):
    stops = set()
    for code, words in random_small_codes(q, 4):
        distance = lee_weight(words, q).min()
        for cut in itertools.count():
            reports, cancel = [], threading.Event()

            def listen(report, reports=reports, cancel=cancel, cut=cut):
                reports.append(report)
                if len(reports) > cut:
                    cancel.set()

            found = quietly(code, progress=listen, cancel=cancel)
            by_words = quietly(code, max_words=found.words_tried)
            for result in [*reports[-1:], found, by_words]:
                assert_holds(result, code, distance)
                assert result.exact == (result.stop == "proved")
                stops.add(result.stop)
            if found.exact:
                break
    assert stops == {"running", "cancelled", "words", "proved"}


@pytest.mark.parametrize(
    ("code", "counts"),
    [
        (lambda: Code.from_generator(OCTACODE, 4), [0] * 5 + [112, 0, 30, 0, 112, 0, 0, 0, 0, 0, 1]),
        (lambda: cyclic("113030311", 17), [0] * 6 + [136, 306, 578, 1972, 4760]),
        (lambda: Code([[1, 2, 3, 4, 5], [1, 8, 5, 9, 4]], 11), [0] * 4 + [12, 20, 30, 40]),
        (lambda: Code(np.arange(1, 7) ** np.arange(3)[:, None], 7), [0] * 5 + [32, 12, 36]),
        (lambda: Code([[2, 1, 0, 3, 1], [0, 2, 4, 1, 3]], 6), [0, 0, 6, 12, 24, 36, 36, 36, 30, 18, 12, 5]),
    ],
    ids=["octacode", "length 17", "Berlekamp", "Roth and Siegel", "Z_6"],
)
def test_known_weight_distributions(code, counts):
    code = code()
    distribution = weight_distribution(code)
    assert distribution[: len(counts) + 1].tolist() == [1, *counts] and distribution.sum() == code.size
    found = quietly(code)
    assert found.low == found.high == 1 + np.flatnonzero(counts)[0]


@pytest.mark.parametrize(
    ("polynomial", "n", "distance"), [("310023330321", 23, 12), ("331123310332331020110201", 47, 18)]
)
def test_the_lifted_quadratic_residue_codes(polynomial, n, distance):
    code = cyclic(polynomial, n, extended=True)
    found = quietly(code, workers=2)
    assert_holds(found, code, distance)
    assert repr(found).startswith(f"<MinimumDistance: d = {distance}, proved")


@pytest.mark.parametrize(("q", "n", "k"), [(2, 44, 22), (4, 22, 11), (5, 24, 9), (6, 18, 8), (16, 9, 6)])
def test_the_proof_agrees_with_the_distribution_on_millions_of_words(q, n, k):
    code = Code.from_generator(np.random.default_rng(q).integers(q, size=(k, n)), q)
    found = quietly(code)
    assert found.low == found.high == np.flatnonzero(weight_distribution(code))[1]
    assert found.words_tried < code.size / 20


def test_a_planted_word_is_found_long_before_the_proof_could():
    rng = np.random.default_rng(1)
    G = rng.integers(11, size=(60, 120))
    G[0] = rng.permutation(np.pad(rng.choice([1, -1], 12), (0, 108)))
    found = quietly(Code.from_generator(G, 11), max_words=10**8)
    assert found.high == 12 and (found.word != 0).tolist() == (G[0] != 0).tolist() and not found.exact


def test_a_light_word_in_a_subcode_is_found():
    rng = np.random.default_rng(1)
    G = rng.integers(32, size=(50, 100))
    G[0] = 2 * G[0] + rng.permutation(np.arange(100) < 4)  # so 16 times this row has four nonzero symbols
    found = quietly(Code.from_generator(G, 32), max_words=5 * 10**7)
    assert found.high == 64 and set(found.word) == {0, 16}


def test_a_multiple_of_a_code_is_proved_over_the_smaller_ring():
    golay = cyclic("310023330321", 23, extended=True)
    found = quietly(Code.from_generator(64 * golay.encode(np.eye(12)), 256))
    assert found.low == found.high == 64 * 12 and found.words_tried == quietly(golay).words_tried


def test_checks_of_different_primes_are_joined():
    rng = np.random.default_rng(1)
    H = np.vstack([3 * rng.integers(2, size=(12, 24)), 2 * rng.integers(3, size=(12, 24))])
    H[:12, :6] = H[12:, -6:] = 0
    code = Code(H, 6)
    assert len(code.message_positions) > code.k + 4 and InformationSet.of(code.H, 6, None).k <= code.k + 1


@pytest.mark.slow  # compiles the kernels for wider weights
def test_weights_past_16_bits():
    code = Code.from_generator(np.random.default_rng(1).integers(256, size=(1, 1200)), 256)
    weights = lee_weight(code.encode(np.arange(256)[:, None]), 256)
    assert weights[1:].min() > 2**16 and quietly(code).low == weights[1:].min()
    assert np.flatnonzero(weight_distribution(code)).tolist() == sorted(set(weights))


def test_a_limit_in_words_gives_one_result_on_any_number_of_workers():
    code = peg_code(8, 96, Ensemble.regular(3, 6), seed=1)
    one, three = (quietly(code, max_seconds=None, max_words=10**8, workers=count) for count in (1, 3))
    assert one.history == three.history and (one.word == three.word).all()
    assert one.stop == "words" and 10**8 <= one.words_tried == three.words_tried < 2 * 10**8
    assert f"{one.low} ≤ d ≤ {one.high}" in repr(pickle.loads(pickle.dumps(one)))


def test_a_drawn_seed_repeats_the_run():
    code = peg_code(7, 96, Ensemble.regular(3, 6), seed=1)
    first = quietly(code, max_words=10**6, seed=None)
    assert quietly(code, max_words=10**6, seed=first.seed).history == first.history


@pytest.mark.parametrize("seconds", [0, 0.2])
def test_bounds_are_kept_when_time_runs_out(seconds):
    code = peg_code(7, 256, Ensemble.regular(3, 6), seed=1)
    found = quietly(code, max_seconds=seconds)
    assert found.stop == "seconds" and 1 <= found.low < found.high == lee_weight(found.word, 7)
    assert not code.syndrome(found.word).any()


def test_the_zero_code_and_the_whole_space():
    zero = Code(np.eye(3), 6)
    found = quietly(zero)
    assert found.low == found.high == math.inf and found.word is None and "no word but zero" in repr(found)
    assert weight_distribution(zero).tolist() == [1] + [0] * 9
    assert quietly(Code([[0, 0, 0]], 6)).high == 1
    assert weight_distribution(Code([[0, 0]], 4)).tolist() == [1, 4, 6, 4, 1]


def test_the_distribution_reports_progress_and_can_be_cancelled(tiny_jobs):
    code = cyclic("113030311", 17)
    fractions = []
    weight_distribution(code, progress=fractions.append)
    assert len(fractions) > 2 and fractions == sorted(fractions) and fractions[-1] == 1
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        weight_distribution(code, progress=lambda _: cancel.set(), cancel=cancel)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: minimum_distance([[1, 1]]), TypeError, "code must be of type Code"),
        (lambda: minimum_distance(Code([[1, 1]], 257)), ValueError, "q up to 256"),
        (lambda: minimum_distance(Code([[1, 1]], 5), max_seconds=-1), ValueError, "max_seconds"),
        (lambda: minimum_distance(Code([[1, 1]], 5), max_words=0.5), ValueError, "max_words"),
        (lambda: minimum_distance(Code([[1, 1]], 5), progress="yes"), TypeError, "progress"),
        (lambda: minimum_distance(Code(np.ones((1, 200_000)), 5)), ValueError, "dense generator"),
        (lambda: weight_distribution(Code(np.ones((1, 200_000)), 5)), ValueError, r"at least 10\^139793"),
        (lambda: weight_distribution(Code(np.ones((30, 40)), 2)), ValueError, r"at least 10\^11.7"),
    ],
)
def test_what_cannot_be_done_is_refused(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_the_figure_shows_each_state_of_the_bounds():
    found = quietly(peg_code(7, 96, Ensemble.regular(3, 6), seed=1), max_words=10**6)
    upper, lower = plots.distance_bounds(found).data
    drawn = list(zip(upper.x, lower.y, upper.y, strict=True))
    assert drawn[0][0] == 1 and drawn[-1] == (found.words_tried, found.low, found.high)
    assert set(drawn[1:-1]) <= set(found.history) and len(drawn) > 4
    with pytest.raises(ValueError, match="no word but zero"):
        plots.distance_bounds(quietly(Code([[1]], 5)))
