import re

import numpy as np
import pytest

from leenb import Code, Ensemble, peg_code, quasi_cyclic_code, random_code

REGULAR = Ensemble.regular(3, 6)
IRREGULAR = Ensemble.irregular({2: 0.25, 3: 0.27, 5: 0.08, 12: 0.4}, {7: 0.5, 8: 0.5})
COUPLED = Ensemble.coupled(3, 6, length=6)
both = pytest.mark.parametrize("make", [peg_code, random_code])


@pytest.mark.parametrize(
    ("make", "q", "n", "ensemble", "digest"),
    [
        (peg_code, 7, 256, REGULAR, "4e6ea36404e6c573"),
        (peg_code, 8, 256, REGULAR, "c226d5437f02192f"),
        (peg_code, 7, 300, IRREGULAR, "f572c291621c1689"),
        (peg_code, 7, 240, COUPLED, "11cafe3e6ef3798b"),
        (random_code, 7, 256, REGULAR, "dfc93f9b0a6d6dae"),
    ],
)
def test_a_seed_names_the_same_code_for_ever(make, q, n, ensemble, digest):
    """Stored results are keyed by these digests. If this fails, mend the construction and not the test."""
    assert make(q, n, ensemble, seed=1).digest[:16] == digest


@both
@pytest.mark.parametrize(
    ("dv", "dc", "n"),
    [(3, 6, 6), (3, 6, 8), (4, 8, 8), (1, 2, 2), (2, 3, 3), (4, 6, 9), (30, 100, 100), (3, 6, 500)],
)
def test_regular_degrees_are_exact_down_to_the_smallest_length(make, dv, dc, n):
    for seed in range(5):
        code = make(2, n, Ensemble.regular(dv, dc), seed)
        assert set(code.variable_degrees) == {dv} and set(code.check_degrees) == {dc}


@both
@pytest.mark.parametrize(
    ("base", "lift"),
    [([[3, 3]], 3), ([[3, 3]], 40), ([[1, 2, 0, 1], [2, 1, 3, 0]], 3), (COUPLED.base, 1), (COUPLED.base, 25)],
)
def test_each_block_of_a_lifting_has_the_degrees_of_its_base_entry(make, base, lift):
    base = np.array(base)
    code = make(2, lift * base.shape[1], Ensemble.protograph(base), seed=1)
    blocks = code.H.toarray().reshape(len(base), lift, -1, lift)
    assert (blocks.sum(3) == base[:, None, :]).all() and (blocks.sum(1) == base[:, :, None]).all()


@both
@pytest.mark.parametrize("ensemble", [IRREGULAR, Ensemble.irregular({2: 0.3, 3: 0.7}, {6: 1.0})])
def test_irregular_counts_are_near_the_ideal_at_every_length(make, ensemble):
    for n in [*range(30, 60), 1001]:
        code = make(2, n, ensemble, seed=n)
        assert code.n == n
        edges = n / sum(fraction / degree for degree, fraction in ensemble.variable_degrees)
        for side in ("variable_degrees", "check_degrees"):
            degrees, wanted = getattr(code, side), dict(getattr(ensemble, side))
            assert set(degrees) <= set(wanted)
            assert all(abs(sum(degrees == d) - edges * fraction / d) < 3.5 for d, fraction in wanted.items())


@both
@pytest.mark.parametrize(
    ("n", "ensemble"),
    [
        (4, REGULAR),
        (255, REGULAR),
        (4, Ensemble.protograph([[3, 3]])),
        (100, COUPLED),
        (1, IRREGULAR),
        (101, Ensemble.irregular({3: 0.5, 9: 0.5}, {12: 1.0})),
    ],
)
def test_a_length_that_does_not_fit_is_refused_with_one_that_does(make, n, ensemble):
    with pytest.raises(ValueError, match="fit") as refusal:
        make(5, n, ensemble, seed=1)
    offered = int(re.findall(r"n=(\d+)", str(refusal.value))[-1])
    assert make(5, offered, ensemble, seed=1).n == offered


def test_random_irregular_ensembles_are_built_or_refused():
    rng = np.random.default_rng(1)
    built = 0
    for seed in range(150):
        sides = [rng.choice(np.arange(*span), 3, replace=False).tolist() for span in ((1, 9), (9, 20))]
        ensemble = Ensemble.irregular(
            *(dict(zip(side, rng.dirichlet([1] * 3), strict=True)) for side in sides)
        )
        try:
            code = (peg_code, random_code)[seed % 2](2, rng.integers(1, 40), ensemble, seed)
        except ValueError as error:
            assert "fits" in str(error)
            continue
        assert set(code.variable_degrees) <= set(sides[0]) and set(code.check_degrees) <= set(sides[1])
        built += 1
    assert 50 < built < 150


def test_peg_reaches_girth_8_at_the_papers_length():
    assert {peg_code(7, 256, REGULAR, seed).girth for seed in range(10)} == {8}
    assert peg_code(7, 256, Ensemble.regular(4, 8), seed=1).girth == 6


def test_peg_closes_no_cycle_among_the_variables_of_degree_2():
    code = peg_code(7, 1000, IRREGULAR, seed=1)
    assert code.girth >= 6 and Code(code.H[:, code.variable_degrees == 2], 7).girth == np.inf


@both
def test_the_graph_depends_on_the_seed_and_not_on_q(make):
    code = make(5, 60, REGULAR, seed=3)
    assert code.relabel(8, seed=3) == make(8, 60, REGULAR, seed=3) and code.ensemble == REGULAR
    assert make(2, 60, REGULAR, seed=3) != make(2, 60, REGULAR, seed=4)
    assert make(5, 60, REGULAR, np.random.default_rng(1)) == make(5, 60, REGULAR, np.random.default_rng(1))
    assert make(5, 60, REGULAR) != make(5, 60, REGULAR)


@pytest.mark.parametrize(("labels", "units"), [(None, [1, 5, 7, 11]), ([1, -1], [1, 11])])
def test_labels_are_uniform_on_the_ensembles_units(labels, units):
    from scipy.stats import chisquare

    code = random_code(12, 10_000, Ensemble.regular(3, 6, labels), seed=1)
    values, counts = np.unique(code.H.data, return_counts=True)
    assert values.tolist() == units and chisquare(counts).pvalue > 1e-3


def test_random_graphs_have_the_expected_number_of_4_cycles():
    cycles = []
    for seed in range(40):
        H = random_code(2, 2000, REGULAR, seed).H
        shared = (H @ H.T).tocoo()
        overlaps = shared.data[shared.row < shared.col]
        cycles.append((overlaps * (overlaps - 1) // 2).sum())
    assert np.mean(cycles) == pytest.approx((2 * 5) ** 2 / 4, abs=3)  # Poisson, so σ = 0.8


def test_limits_and_bad_arguments():
    with pytest.raises(ValueError, match="use random_code"):
        peg_code(7, 100_000, REGULAR)
    with pytest.raises(ValueError, match="50000000 edges"):
        random_code(7, 10**6, Ensemble.regular(50, 100))
    with pytest.raises(ValueError, match="n must"):
        random_code(7, 10**12, REGULAR)
    with pytest.raises(ValueError, match="units modulo q=8"):
        peg_code(8, 12, Ensemble.regular(3, 6, labels=[2]))
    with pytest.raises(TypeError, match="ensemble must"):
        peg_code(7, 12, (3, 6))
    with pytest.raises(ValueError, match="seed must"):
        peg_code(7, 12, REGULAR, seed=-1)


def test_circulants_add_up_as_rolled_identities():
    rng = np.random.default_rng(1)
    for _ in range(50):
        m, n, size, q = rng.integers([1, 1, 1, 2], [4, 5, 8, 13]).tolist()
        shifts = [[rng.permutation(size)[: rng.integers(4)].tolist() for _ in range(n)] for _ in range(m)]
        labels = [[rng.integers(-q, q, len(cell)) for cell in row] for row in shifts]
        blocks = np.zeros((m, n, size, size), int)
        for i, j in np.ndindex(m, n):
            for shift, label in zip(shifts[i][j], labels[i][j], strict=True):
                blocks[i, j] += label * np.roll(np.eye(size, dtype=int), shift, axis=1)
        expected = Code(blocks.transpose(0, 2, 1, 3).reshape(m * size, n * size), q)
        assert quasi_cyclic_code(shifts, size, q, labels=labels) == expected


def test_tanners_code_has_its_known_dimension_and_girth():
    shifts = np.outer([1, 5, 25], [1, 2, 4, 8, 16])  # taken modulo 31
    code = quasi_cyclic_code(shifts, 31, q=2)
    assert (code.n, code.k, code.girth) == (155, 64, 8)


def test_a_seed_draws_one_unit_for_each_circulant():
    shifts = [[0, -1, [1, 3]], [(0, 2, 4), 2, -1]]
    code = quasi_cyclic_code(shifts, 5, q=16, seed=1)
    H, plain = code.H.toarray(), quasi_cyclic_code(shifts, 5, q=16).H.toarray()
    blocks = H.reshape(2, 5, 3, 5)
    assert (np.roll(blocks, (1, 1), (1, 3)) == blocks).all()
    assert (plain == H % 2).all() and len(set(code.H.data)) > 2
    assert code == quasi_cyclic_code(shifts, 5, q=16, seed=1) != quasi_cyclic_code(shifts, 5, q=16, seed=2)
    assert (quasi_cyclic_code(shifts, 5, q=16, labels=np.full((2, 3), 3)).H.toarray() == 3 * plain).all()


@pytest.mark.parametrize(
    ("shifts", "options", "cause"),
    [
        ([0, 1], {}, "must be a table"),
        ([], {}, "not be empty"),
        ([[0, 1], [2]], {}, "rows of one length"),
        ([[0, -2]], {}, "-1 for a block of zeros, got -2"),
        ([[0, 1.5]], {}, "whole numbers"),
        ([["0", "1"]], {}, "whole numbers"),
        ([[[[0, 1]]]], {}, "a number or a list of numbers"),
        ([[0, [1, 6]]], {}, "shifts[0][1] holds the shift 1 twice"),
        ([[0, 1]], {"size": 10**6}, "1 to 1000000 rows and columns"),
        ([[0, 1]], {"labels": [[1, [1, 2]]]}, "a label for each shift"),
        ([[0, 1]], {"labels": [[1], [1]]}, "1 x 2 table"),
        ([[0, 1]], {"labels": [[1, 1]], "seed": 1}, "not both"),
    ],
)
def test_bad_circulants_are_refused(shifts, options, cause):
    with pytest.raises((TypeError, ValueError), match=re.escape(cause)):
        quasi_cyclic_code(shifts, **{"size": 5, "q": 7} | options)


@pytest.mark.parametrize("huge", [10**30 + 3, 2**63, 2**64 - 1, np.uint64(2**64 - 1), 2**53 + 1])
def test_huge_shifts_and_labels_are_reduced_exactly(huge):
    shift, label = int(huge) % 7, int(huge) % 11
    expected = quasi_cyclic_code([[shift, -1, 1]], 7, 11, labels=[[label, 1, -1]])
    assert quasi_cyclic_code([[huge, -1, 1.0]], 7, 11, labels=[[huge, 1.0, -1]]) == expected
    assert quasi_cyclic_code(np.array([[huge]]), 7, 11) == quasi_cyclic_code([[shift]], 7, 11)
    with pytest.raises(ValueError, match="shifts must be at least 0"):
        quasi_cyclic_code([[-int(huge), 1]], 7, 11)


def test_a_table_of_narrow_integers_takes_a_large_size():
    narrow = np.array([[100, -1, 3]], np.int8)
    assert quasi_cyclic_code(narrow, 1000, 2) == quasi_cyclic_code(narrow.tolist(), 1000, 2)
    assert quasi_cyclic_code(np.array([[200]], np.uint8), 1, 2).H.toarray().tolist() == [[1]]
