import copy
import dataclasses
import gc
import hashlib
import itertools
import math
import pickle
import struct
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import leenb
from leenb import Code, Ensemble, peg_code, random_code
from leenb.codes.nullspace import prime_powers

H = np.array([[1, 2, 0, 4, 0, 0, 3], [0, 3, 1, 0, 0, 6, 0], [5, 0, 0, 1, 2, 1, 0], [0, 0, 4, 0, 1, 0, 0]])


def shuffled_coo(matrix):
    rows, columns = np.random.default_rng(1).permutation(np.argwhere(matrix)).T
    return sparse.coo_array((matrix[rows, columns], (rows, columns)), matrix.shape)


FORMS = [
    np.ndarray.tolist,
    np.asfortranarray,
    shuffled_coo,
    sparse.csr_array,
    sparse.csc_matrix,
    sparse.lil_array,
    sparse.dok_array,
    sparse.dia_array,
    sparse.bsr_array,
    lambda matrix: sparse.csr_matrix(matrix).todense(),
    lambda matrix: matrix.astype(np.uint8),
    lambda matrix: matrix.astype(np.float32),
    lambda matrix: matrix - 7,
]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_gives_the_same_code_and_decoding(form):
    code, plain = Code(form(H), 7), Code(H, 7)
    assert code == plain and hash(code) == hash(plain)
    assert (code.H.toarray() == H).all() and code.H.dtype == np.int64 and code.H.has_canonical_format
    channel = leenb.LeeChannel(7, 0.2)
    received = channel.transmit(plain.random_codewords(50, seed=1), seed=2)
    ours, theirs = (leenb.BP().decode(each, channel, received) for each in (code, plain))
    assert (ours.words == theirs.words).all() and (ours.iterations == theirs.iterations).all()


def test_repeated_places_add_up_without_wrapping():
    given = sparse.coo_array((np.array([200, 200, 1, 250], np.uint8), ([0] * 4, [0, 0, 1, 1])), (1, 2))
    code = Code(given, 251)
    assert code.H.toarray().tolist() == [[149, 0]] and code.H.nnz == 1


def test_the_callers_matrix_is_neither_changed_nor_shared():
    given = sparse.csr_array(([9, 7, 1], [2, 0, 1], [0, 2, 3]), (2, 3))
    code = Code(given, 7)
    assert given.data.tolist() == [9, 7, 1] and given.indices.tolist() == [2, 0, 1]
    given.data[:] = 5
    given.indices[:] = 0
    assert code.H.toarray().tolist() == [[0, 0, 2], [0, 1, 0]]


def test_a_code_cannot_be_changed():
    code = Code(H, 7)
    with pytest.raises(dataclasses.FrozenInstanceError):
        code.q = 5
    with pytest.raises(ValueError, match="read-only"):
        code.H.data[0] = 2
    code.H.data = np.ones(code.H.nnz)
    assert (code.H.toarray() == H).all()


def test_copies_are_equal_and_keep_the_ensemble():
    code = peg_code(5, 24, Ensemble.regular(3, 6, labels=[1, -1]), seed=1)
    for twin in (pickle.loads(pickle.dumps(code)), copy.deepcopy(code)):
        assert twin == code and twin.ensemble == code.ensemble and not twin.H.data.flags.writeable
    assert Code(code.H, 5) == code and Code(code.H, 5).ensemble is None
    assert code != Code(code.H, 7)


def test_digest_is_of_little_endian_integers():
    numbers = [5, 1, 3, 0, 2, 0, 2, 1, 4]
    assert Code([[1, 0, -1]], 5).digest == hashlib.sha256(struct.pack("<9q", *numbers)).hexdigest()


@pytest.mark.parametrize(
    ("matrix", "q", "error", "words"),
    [
        ([1, 2], 5, ValueError, "two axes"),
        ([[1, 2], [1]], 5, ValueError, "rectangular"),
        ([[1.5]], 5, ValueError, "whole numbers, got 1.5"),
        (np.array([[np.nan, 1]]), 5, ValueError, "whole numbers, got nan"),
        (sparse.csr_array([[1j]]), 5, TypeError, "whole numbers"),
        ("code.alist", 5, TypeError, "whole numbers"),
        (np.zeros((0, 4)), 5, ValueError, "0 rows"),
        (sparse.coo_array((2, 10**12)), 5, ValueError, "1000000000000 columns"),
        ([[1]], 1, ValueError, "q must"),
    ],
)
def test_bad_matrices_are_refused(matrix, q, error, words):
    with pytest.raises(error, match=words):
        Code(matrix, q)


@pytest.mark.parametrize("q", [2, 3, 4, 6, 8, 9, 12, 16, 18])
def test_encoder_is_a_bijection_onto_the_code_listed_in_full(q):
    rng = np.random.default_rng(q)
    divisors = [d for d in range(1, q + 1) if q % d == 0]
    for _ in range(40):
        m, n = rng.integers(1, 7), rng.integers(1, math.log(20_000, q) + 1)
        matrix = rng.integers(q, size=(m, n)) * rng.choice(divisors, (m, 1)) * (rng.random((m, n)) < 0.7)
        words = np.indices([q] * n).reshape(n, -1).T
        listed = words[~(words @ matrix.T % q).any(1)]
        code = Code(matrix, q)
        messages = np.array(list(itertools.product(*map(range, code.message_radices))), int)
        assert sorted(code.encode(messages).tolist()) == listed.tolist()
        assert (code.message(code.encode(messages)) == messages).all()
        information = code.encode(messages)[:, code.message_positions]
        assert len({*map(tuple, information)}) == len(listed)
        if len(prime_powers(q)) == 1:
            assert (information // (q // code.message_radices) == messages).all()
        assert code.size == len(listed) and code.rate == pytest.approx(math.log(len(listed), q) / n)
        assert not (code.message_radices[:-1] % code.message_radices[1:]).any()


@pytest.mark.parametrize("q", [7, 8, 360, 65521, 2**20])
def test_size_survives_mixing_the_rows_and_columns_of_a_diagonal_matrix(q):
    rng = np.random.default_rng(q)
    diagonal = rng.choice([0, 1, 2, 3, 4, 12, 1024], 30)
    matrix = np.eye(30, 50, dtype=int) * diagonal[:, None]
    for side in (matrix, matrix.T):
        for _ in range(300):
            i, j = rng.choice(len(side), 2, replace=False)
            side[i] = (side[i] + rng.integers(q) * side[j]) % q
    code = Code(matrix, q)
    assert code.size == q**20 * math.prod(math.gcd(int(d), q) for d in diagonal)
    assert not (code.random_codewords(5, seed=1) @ matrix.T % q).any()


@pytest.mark.parametrize("q", [7, 8, 12])
def test_redundant_rows_and_shuffled_or_empty_columns(q):
    code = peg_code(q, 60, Ensemble.regular(3, 6), seed=1)
    matrix = code.H.toarray()
    matrix = np.vstack([matrix, matrix[0], 0 * matrix[0], 2 * matrix[1] + matrix[2]])
    matrix = np.random.default_rng(1).permutation(np.pad(matrix, [(0, 0), (0, 1)]), axis=1)
    changed = Code(matrix, q)
    assert changed.size == q * code.size == q**31 and changed.rate == 31 / 61
    assert not (changed.random_codewords(20, seed=1) @ matrix.T % q).any()


def test_even_column_degrees_make_the_rows_dependent_modulo_2():
    code = random_code(8, 10_000, Ensemble.regular(4, 8), seed=1)
    assert code.size == 2 * 8**5000 and code.message_radices.tolist() == [8] * 5000 + [2]
    assert not code.syndrome(code.random_codewords(3, seed=1)).any()


def test_a_rate_of_one_third_is_exact():
    code = peg_code(7, 99, Ensemble.regular(4, 6), seed=1)
    assert (code.m, code.k, code.rate) == (66, 33, 1 / 3)


def test_random_codewords_are_uniform():
    from scipy.stats import chisquare

    code = Code([[2, 4, 3], [6, 0, 9]], 12)
    _, counts = np.unique(code.random_codewords(20_000, seed=1), axis=0, return_counts=True)
    assert len(counts) == code.size and chisquare(counts).pvalue > 1e-3


def test_batch_axes_and_bad_messages():
    code = Code([[2, 2, 0]], 4)
    assert code.encode(np.zeros((5, 2, 3))).shape == (5, 2, 3)
    assert code.syndrome(np.zeros((5, 2, 3))).shape == (5, 2, 1)
    assert code.syndrome(code.random_codewords(0)).shape == (0, 1)
    assert Code(np.eye(2), 5).random_codewords(3).tolist() == [[0, 0]] * 3
    with pytest.raises(ValueError, match="digit 2 of messages must be below 2, got 3"):
        code.encode([3, 3, 3])
    with pytest.raises(ValueError, match="3 symbols"):
        code.encode([1, 1])
    with pytest.raises(ValueError, match="count must"):
        code.random_codewords(10**12)


def test_words_of_any_type_give_the_same_syndrome():
    code = peg_code(251, 24, Ensemble.regular(3, 6), seed=1)
    words = np.random.default_rng(1).integers(251, size=(4, 24))
    expected = words @ code.H.toarray().T % 251
    signed = np.where(words > 125, words - 251, words).astype(np.int8)
    strided, frozen = words.repeat(2, axis=1)[:, ::2], np.broadcast_to(words, words.shape)
    for form in (words.astype(np.uint8), signed, words.tolist(), words.astype(float), strided, frozen):
        assert (code.syndrome(form) == expected).all()


def test_the_encoder_has_limits_and_the_rest_works_past_them():
    code = random_code(7, 200_000, Ensemble.regular(3, 6), seed=1)
    assert not code.syndrome(np.zeros(code.n)).any() and code.girth == 4
    with pytest.raises(ValueError, match="n of at most 100000"):
        code.random_codewords(1)
    with pytest.raises(ValueError, match="leaves a dense"):
        random_code(7, 40_000, Ensemble.regular(10, 20), seed=1).random_codewords(1)


@pytest.mark.parametrize("q", [2, 7, 8, 360, 2**20])
def test_message_inverts_encode_and_refuses_other_words(q):
    code = random_code(q, 200, Ensemble.regular(4, 8), seed=1)
    words = code.random_codewords(6, seed=1).reshape(2, 3, -1)
    assert (code.encode(code.message(words)) == words).all() and code.message(words[0, 0]).shape == (code.k,)
    words[1, 2, 0] += 1
    with pytest.raises(ValueError, match="1 of 6 fail a check"):
        code.message(words)


def test_a_free_code_over_z6_may_have_no_information_set():
    code = Code([[2, 3]], 6)  # (3, 0) and (0, 2) are codewords, so neither symbol determines the other
    assert code.message_radices.tolist() == [6] and sorted(code.message_positions) == [0, 1]


def test_to_scipy_gives_a_writable_copy():
    code = Code([[1, 0, 2]], 5)
    H = code.to_scipy()
    H.data[:] = 0
    H.eliminate_zeros()
    assert isinstance(H, sparse.spmatrix) and code.H.toarray().tolist() == [[1, 0, 2]]


def test_the_ldpc_package_takes_the_copy():
    ldpc = pytest.importorskip("ldpc")
    code = peg_code(2, 48, Ensemble.regular(3, 6), seed=1)
    error = np.eye(48, dtype=np.uint8)[5]
    assert (ldpc.BpDecoder(code.to_scipy(), error_rate=0.05).decode(code.syndrome(error)) == error).all()


def test_an_array_over_an_extension_field_is_refused():
    def field(order, degree):  # as the package galois makes them
        return type("GF", (np.ndarray,), {"order": order, "degree": degree})

    H = np.array([[1, 2, 3], [2, 3, 1]])
    for given in H.view(field(4, 2)), list(H.view(field(4, 2))):
        with pytest.raises(ValueError, match=r"a GF\(4\) code is not a Z_4 code"):
            Code(given, 4)
    assert Code(H.view(field(5, 1)), 5) == Code(H, 5)


def test_a_code_as_the_output_of_a_cell():
    assert "<pre> 1  · 10\n ·  2  ·</pre>" in Code([[1, 0, 10], [0, 2, 0]], 11)._repr_html_()
    shown = random_code(7, 2000, Ensemble.regular(3, 6), seed=1)._repr_html_()
    assert "2,000 symbols and 1,000 checks" in shown and "check degree 6," in shown and "<pre>" not in shown


def plain_girth(matrix):
    """The shortest way round each edge, plus the edge."""
    best = math.inf
    for row, column in np.argwhere(matrix):
        rest = matrix != 0
        rest[row, column] = False
        graph = sparse.block_array([[None, sparse.csr_array(rest)], [sparse.csr_array(rest.T), None]])
        distances = sparse.csgraph.shortest_path(graph.tocsr(), unweighted=True, indices=row)
        best = min(best, distances[len(matrix) + column] + 1)
    return best


def test_girth_agrees_with_a_plain_search():
    rng = np.random.default_rng(1)
    matrices = [rng.random((12, 14)) < rng.uniform(0.08, 0.2) for _ in range(60)]
    matrices += [peg_code(2, n, Ensemble.regular(2, 3), seed=1).H.toarray() for n in (6, 9, 21, 45)]
    girths = [plain_girth(matrix) for matrix in matrices]
    assert [Code(matrix, 2).girth for matrix in matrices] == girths
    assert {4, 6, 8, 10, math.inf} <= set(girths)


def test_girth_of_a_long_path_and_a_long_cycle():
    n = 200_000
    path = sparse.eye_array(n) + sparse.eye_array(n, k=1)
    assert Code(path, 3).girth == math.inf
    assert Code(path + sparse.eye_array(n, k=1 - n), 3).girth == 2 * n


def test_relabel_keeps_the_graph_and_draws_units():
    code = Code(H, 8).relabel(12, seed=1)
    assert code.q == 12 and ((code.H.toarray() != 0) == (H != 0)).all()
    assert set(code.H.data) <= {1, 5, 7, 11} and code != Code(H, 8).relabel(12, seed=2)
    assert code.variable_degrees.tolist() == [2, 2, 2, 2, 2, 2, 1]
    assert code.check_degrees.tolist() == [4, 3, 4, 2]


def test_memory_stays_flat_over_many_codes():
    def churn(seeds):
        for seed in seeds:
            random_code(5 + seed % 2, 48, Ensemble.regular(3, 6), seed).random_codewords(1)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    churn(range(5))
    tracemalloc.start()
    try:
        before = churn(range(20))
        assert churn(range(20, 220)) - before < 200_000  # keeping the codes would take over a megabyte
    finally:
        tracemalloc.stop()


def small_matrix(rng, q, most_words=5000):
    """Often with rows of non-units, and with zero or repeated columns."""
    divisors = [d for d in range(1, q + 1) if q % d == 0]
    m, n = rng.integers(1, 5), rng.integers(1, math.log(most_words, q) + 1)
    matrix = rng.integers(q, size=(m, n)) * (rng.random((m, n)) < 0.8)
    return matrix * rng.choice([1, 1, *divisors], (m, 1)) % q


def all_words(q, n):
    return np.indices([q] * n).reshape(n, -1).T


@pytest.mark.parametrize("q", [2, 3, 4, 6, 8, 9, 12, 16])
def test_positions_are_taken_exactly_when_each_leaves_its_digit_all_its_values(q):
    rng = np.random.default_rng(q)
    taken = refused = 0
    for _ in range(25):
        code = Code(small_matrix(rng, q), q)
        words = all_words(q, code.n)
        listed = words[~code.syndrome(words).any(1)]
        messages = np.array(list(itertools.product(*map(range, code.message_radices))), int)
        for _ in range(3):
            positions = rng.permutation(code.n)[: code.k]
            choices = [len(set(listed[~listed[:, positions[:i]].any(1), p])) for i, p in enumerate(positions)]
            short = np.flatnonzero(choices != code.message_radices)
            if len(short):
                refused += 1
                with pytest.raises(ValueError, match=f"no information set.* position {positions[short[0]]} "):
                    code.encode(messages, positions=positions)
                with pytest.raises(ValueError, match="no information set"):
                    code.message(listed, positions=positions)
                continue
            taken += 1
            encoded = code.encode(messages, positions=positions)
            assert sorted(encoded.tolist()) == listed.tolist()
            assert (code.message(encoded, positions=positions) == messages).all()
            plain = (code.message_radices == q) | (len(prime_powers(q)) == 1)
            assert (encoded[:, positions] // (q // code.message_radices) == messages)[:, plain].all()
    assert taken > 10 and refused > 2


@pytest.mark.parametrize("q", [2, 8, 6, 65521])
def test_the_message_comes_first_in_a_long_code_with_a_staircase(q):
    k = 10_000
    staircase = sparse.eye_array(k) + sparse.eye_array(k, k=-1)
    left = random_code(q, 2 * k, Ensemble.regular(3, 6), seed=1).H[:, :k]
    code = Code(sparse.hstack([left, staircase]), q)
    messages = np.random.default_rng(1).integers(q, size=(2, 3, k))
    before = code.encode(messages)
    words = code.encode(messages, positions=range(k))
    assert (words[..., :k] == messages).all() and not code.syndrome(words).any()
    assert (code.message(words, positions=range(k)) == messages).all()
    assert (code.encode(messages) == before).all()


@pytest.mark.parametrize(
    ("positions", "error", "words"),
    [
        ([0], ValueError, "k=2 digits, got 1"),
        (range(10**30), ValueError, "k=2 digits, got more"),
        ([1, 1], ValueError, "1 is repeated"),
        ([0, 3], ValueError, "from 0 to 2, got 3"),
        ([0, -1], ValueError, "from 0 to 2, got -1"),
        ([0, 10**30], ValueError, "from 0 to 2"),
        ([0, 0.5], ValueError, "whole number"),
        ([True, False], TypeError, "whole number"),
        ([[0, 1]], TypeError, "whole number"),
        ({0, 1}, TypeError, "a list such as"),
        (2, TypeError, r"range\(2\)"),
    ],
)
def test_bad_positions_are_refused(positions, error, words):
    with pytest.raises(error, match=words):
        Code([[1, 2, -1]], 5).encode([1, 1], positions=positions)


@pytest.mark.parametrize("q", [2, 5, 4, 6, 8, 9, 12])
def test_from_generator_gives_the_combinations_of_the_rows(q):
    rng = np.random.default_rng(q)
    for _ in range(30):
        G = small_matrix(rng, q)
        spanned = np.unique(all_words(q, len(G)) @ G % q, axis=0)
        code = Code.from_generator(G, q)
        assert code.size == len(spanned) and not code.syndrome(spanned).any()


def test_from_generator_at_the_extremes():
    assert Code.from_generator(np.eye(3), 6).size == 216
    assert Code.from_generator([[0, 0, 0]], 6).size == 1
    G = np.array([[1, 0, 3, 1], [0, 1, 2, 2]])
    code = Code.from_generator(sparse.csr_array(G), 4)
    assert (code.encode(np.eye(2), positions=range(2)) == G).all()
    with pytest.raises(ValueError, match="G must be a matrix"):
        Code.from_generator([1, 2], 5)
    with pytest.raises(ValueError, match="G is too long"):
        Code.from_generator(np.ones((1, 200_000)), 5)
