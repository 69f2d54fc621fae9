"""A refusal names every reading that fits. Here its advice is followed, from the words of the message."""

import ast
import io
import re

import numpy as np
import pytest
import scipy.io

from leenb import Code, quasi_cyclic_code, read_code
from leenb.refusals import Refusal

Q = 7
LIFT = 11
H = np.array([[1, 2, 0, 6], [0, 3, 1, 0], [5, 0, 4, 1]])
GRAPH = Code(H != 0, 2)
SHIFTS = [[0, -1, 3, 2], [4, 0, -1, 1]]
POSITIONS = np.array([[1, 2, 3, 4, 5, 6], [1, 4, 7, 8, 9, 10], [2, 5, 7, 10, 11, 12]])
FROM_POSITIONS = Code(np.eye(12)[POSITIONS - 1].sum(axis=1), 2)


def text(rows, delimiter=" "):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def numbered(rows):
    return [[i, *row] for i, row in enumerate(rows)]


def mat(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    return file.getvalue()


def read(content, **options):
    return read_code(io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options)


def message(content, **options):
    with pytest.raises(ValueError) as caught:
        read(content, **options)
    return str(caught.value)


def options_in(sentence):
    """What a reader would type, who knows q and the size of the circulants."""
    options = dict.fromkeys(re.findall(r"leave out (\w+)", sentence))
    known = {"q": max([Q, *map(int, re.findall(r"at least (\d+)", sentence))]), "lift": LIFT}
    for name, value in re.findall(r"(\w+)=('[^']*'|\w+|\.\.\.)", sentence.partition(", pass ")[2]):
        options[name] = known[name] if value == "..." else ast.literal_eval(value)
    return options


def follow(content, **options):
    """The code that each piece of advice gives. Each must work, and give the shape that it promises."""
    codes = []
    for sentence in re.split(r"\. (?=[A-Z])", message(content, **options))[1:]:
        advised = options_in(sentence)
        if advised:
            codes.append(read(content, **options | advised))
            for m, n in re.findall(r"for the (\d+) x (\d+) matrix", sentence):
                assert codes[-1].H.shape == (int(m), int(n))
    return codes


@pytest.mark.parametrize(
    ("content", "options", "meant"),
    [
        ("1,2,3\n1,1,6", {"q": 7}, Code([[1, 2, 3], [1, 1, 6]], 7)),
        ("1,2,3\n1,1,6", {"q": 7}, Code([[1, 1, 6]], 7)),
        (text(POSITIONS), {"q": 2}, FROM_POSITIONS),
        (text(POSITIONS, ","), {"graph_only": True}, FROM_POSITIONS),
        (text(POSITIONS - 1), {}, FROM_POSITIONS),
        (text(POSITIONS - 1), {"layout": "positions from 1"}, FROM_POSITIONS),
        ("1 2 4\n2 3\n1 3 4", {}, GRAPH),
        ("2 3\n1 2 4\n1 3 4", {}, Code(GRAPH.H[[1, 0, 2]], 2)),
        ("0: 0 1 3\n1: 1 2\n2: 0 2 3", {}, GRAPH),
        (text([range(4), *H], ","), {}, Code(H, Q)),
        (text(numbered(H), ","), {"q": 7}, Code(H, 7)),
        (text([[0, 0, 1, 2, 3], *[[i + 1, *row] for i, row in enumerate(H)]], ","), {"q": 7}, Code(H, 7)),
        ("# 3 x 4 matrix\n" + text([range(4), *H]), {"q": 7}, Code(H, 7)),
        ("# 3 x 4 matrix\n" + text(H.T), {"q": 7}, Code(H, 7)),
        (text(H), {}, Code(H, Q)),
        (text(SHIFTS), {}, quasi_cyclic_code(SHIFTS, LIFT, 2)),
        (text(SHIFTS), {"q": 2}, Code(np.array(SHIFTS) >= 0, 2)),
        (text([range(4), *SHIFTS], ","), {"q": 2}, quasi_cyclic_code(SHIFTS, LIFT, 2)),
        (text([range(4), *SHIFTS], ","), {"lift": 5}, quasi_cyclic_code(SHIFTS, 5, 2)),
        ("0,1,2\n0,2,4", {"q": 2}, quasi_cyclic_code([[0, 1, 2], [0, 2, 4]], LIFT, 2)),
        ("# 10 x 20 matrix\n" + text(SHIFTS), {}, quasi_cyclic_code(SHIFTS, 5, 2)),
        ("4 2 5\n" + text(SHIFTS), {"lift": 6}, quasi_cyclic_code(SHIFTS, 5, 2)),
        ("# GF(8)\n" + text(H), {}, GRAPH),
        ("# GF(8)\n" + text(SHIFTS), {}, Code(np.array(SHIFTS) >= 0, 2)),
        ("# Z_7\n" + text(H), {"q": 11}, GRAPH),
        ("# Z_7\n" + text(H), {"q": 11}, Code(H, 7)),
        ("# Z_7, not Z_11\n" + text(H), {}, Code(H, 7)),
        ("2 1 8\n1 2\n1 1\n2\n1 3\n1 5\n1 3 2 5", {}, Code([[3, 5]], 8)),
        ("2 1\n1 2\n1 1\n2\n1\n1\n1 2", {"lift": 3}, Code([[1, 1]], 2)),
        (mat(code={"H": H, "q": 7}), {}, Code(H, 7)),
        (mat(G=np.eye(2), H=H), {"q": 7}, Code(H, 7)),
        (mat(H=POSITIONS), {"q": 2}, FROM_POSITIONS),
    ],
    ids=lambda value: "mat" if isinstance(value, bytes) else None,
)
@pytest.mark.filterwarnings("ignore")
def test_all_advice_works_and_some_gives_what_was_meant(content, options, meant):
    assert meant in follow(content, **options)


def test_no_reading_is_named_that_does_not_fit():
    berlekamp = message("1,2,3\n1,1,6", q=7)
    assert "remove" not in berlekamp and "positions" not in berlekamp
    assert follow("1,2,3\n1,1,6", q=7)[0] == Code([[1, 2, 3], [1, 1, 6]], 7)
    assert "If all of it is H" not in message(text(POSITIONS), q=2)
    assert "is H under" not in message(text(POSITIONS), q=2)
    assert follow("1 1 0 1\n0 1 1", q=2) == []


@pytest.mark.filterwarnings("ignore")
def test_advice_on_random_tables():
    rng = np.random.default_rng(1)
    refused = 0
    for _ in range(40):
        entries = rng.integers(1, Q, (3, 8)) * (rng.random((3, 8)) < 0.5)
        positions = np.sort([rng.permutation(8)[:4] for _ in range(3)])
        positions[0] = range(4)
        positions[-1, -1] = 7
        shifts = rng.integers(-1, LIFT, (3, 8))
        for rows, meant in [
            ([range(8), *entries], Code(entries, Q)),
            (numbered(entries), Code(entries, Q)),
            (positions + rng.integers(2), Code(np.eye(8)[positions].sum(axis=1), Q)),
            (shifts, quasi_cyclic_code(shifts, LIFT, Q)),
        ]:
            if np.max(shifts) >= Q:  # or else they are a fair matrix
                refused += 1
                assert meant in follow(text(rows, ","), q=Q), rows
    assert refused > 100


BLOCKS = f"H =\n\n  Columns 1 through 3\n\n{text(H[:, :3])}\n  Column 4\n\n{text(H[:, 3:])}"
TRIPLETS = [(i + 1, j + 1, H[i, j]) for i, j in np.argwhere(H)]
BANNER = "%%MatrixMarket matrix coordinate integer general"
CELL = np.empty(1, object)
CELL[0] = H


@pytest.mark.parametrize(
    ("content", "advice", "followed"),
    [
        (BLOCKS, "save('H.mat', 'H', '-v7')", mat(H=H)),
        (BLOCKS, "put the blocks side by side", "H =\n\n\n" + text(H)),
        (BLOCKS.partition("  Column 4")[0], "blocks of columns", text(H)),
        (mat(c=CELL), "H = c{1}", mat(H=H)),
        (text(TRIPLETS), BANNER, f"{BANNER}\n3 4 8\n{text(TRIPLETS)}"),
        (text([[3, 4, *H.flat]]), "Matrix(rows, columns, [entries])", f"Matrix(3, 4, {H.ravel().tolist()})"),
        ("3 4\n" + text(H), "start it with #", "# 3 4\n" + text(H)),
        ("Code 1 2 3\n" + text(H), "start it with #", "# Code 1 2 3\n" + text(H)),
    ],
    ids=lambda value: "mat" if isinstance(value, bytes) else None,
)
def test_advice_to_change_the_file(content, advice, followed):
    assert advice in message(content, q=Q)
    assert read(followed, q=Q) == Code(H, Q)


def test_both_ways_out_for_a_first_line_that_may_be_the_size():
    options = {"layout": "positions from 1"}
    assert "start the line with #; if not, end it with 0" in message("2 4\n1 2 3\n2 3 4", **options)
    assert read("# 2 4\n1 2 3\n2 3 4", **options).m == 2
    assert read("2 4 0\n1 2 3\n2 3 4", **options).m == 3


def test_the_error_carries_the_options():
    with pytest.raises(Refusal) as caught:
        read(mat(code={"H": H}), q=Q)
    assert [advice.options for advice in caught.value.advice] == [{"variable": "code.H"}]
