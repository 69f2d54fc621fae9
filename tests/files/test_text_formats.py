import io

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from leenb import Code, read_code

H = np.array([[1, 2, 0, 6, 0], [0, 3, 1, 0, 0], [5, 0, 4, 1, 2]])
CODE, GRAPH = Code(H, 7), Code(H != 0, 2)
DENSE = "1 2 0 6 0\n0 3 1 0 0\n5 0 4 1 2\n"
CSV = DENSE.replace(" ", ",")
ALIST = """5 3 7
2 4
2 2 2 2 1
3 2 4
1 1 3 5
1 2 2 3
2 1 3 4
1 6 3 1
3 2 0 0
1 1 2 2 4 6 0 0
2 3 3 1 0 0 0 0
1 5 3 4 4 1 5 2
"""
BINARY = "5 3\n2 4\n2 2 2 2 1\n3 2 4\n3 1\n1 2\n2 3\n1 3\n3\n4 1 2\n2 3\n1 3 4 5\n"
MARKET = """%%MatrixMarket matrix coordinate integer general
% Field: GF(7)
3 5 9
1 1 1
1 2 2
1 4 -1
2 2 3
2 3 1
3 1 5
3 3 4
3 4 1
3 5 2
"""


def read(text, q=None, **options):
    return read_code(io.BytesIO(text if isinstance(text, bytes) else text.encode()), q, **options)


def edit(text, line, new):
    lines = text.split("\n")
    lines[line - 1] = new
    return "\n".join(lines)


def floats(text, style):
    return "\n".join(
        line if line.startswith("%") else " ".join(style % int(word) for word in line.split())
        for line in text.split("\n")
    )


QUIRKS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: f"# Größe\n{text}".encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "tabs": lambda text: text.replace(" ", "\t"),
    "semicolons": lambda text: text.replace(" ", ";"),
    "commas and spaces": lambda text: text.replace(" ", ", "),
    "trailing cells": lambda text: text.replace(" ", ",").replace("\n", ",,\n"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").replace("-", "−"),
    "comments": lambda text: "% one\n" + text.replace("\n", " # two\n// three\n"),
    "title": lambda text: "Code 2 of 3, rate 0.4\n\n" + text,
    "title with brackets": lambda text: "[5, 2] code\n" + text,
    "blank lines and padding": lambda text: text.replace("\n", "  \n\n   "),
    "fence": lambda text: f"```text\n{text}```\n",
    "3.0": lambda text: floats(text, "%.1f"),
    "3.000e+00": lambda text: floats(text, "%.3e"),
    "3,0": lambda text: floats(text, "%.1f").replace(".", ",").replace(" ", ";"),
}


@pytest.mark.parametrize("quirk", QUIRKS)
@pytest.mark.parametrize(
    ("text", "q", "code"),
    [(DENSE, 7, CODE), (ALIST, None, CODE), (BINARY, None, GRAPH), (MARKET, None, CODE)],
)
def test_an_ordinary_file_reads_like_a_clean_one(text, q, code, quirk):
    assert read(QUIRKS[quirk](text), q) == code
    assert read(QUIRKS[quirk](text), graph_only=True) == GRAPH


@pytest.mark.parametrize(
    "text",
    [
        str(H),
        repr(H.astype(np.uint8)),
        str(H.astype(float)),
        str(H.tolist()),
        np.array2string(H, max_line_width=8),
        "H = [1 2 0 -1 0; 0 3 1 0 0; 5 0 4 1 2];",
        "H = [\n1, 2, 0, ...\n 6, 0\n0 3 1 0 0;\n5 0 4 1 2\n];",
        "H =\n\n" + DENSE,
        str(H.tolist()).replace("[", "{").replace("]", "}"),
        "H = {\n {1, 2, 0, 6, 0},\n {0, 3, 1, 0, 0},\n {5, 0, 4, 1, 2}\n};",
        DENSE.replace("0", "."),
        f"H := Matrix(Integers(7), 3, 5, {H.ravel().tolist()});",
        f"H := Matrix(GF(7), 3, 5,\n {H.ravel().tolist()});",
        f"H := KMatrixSpace(GF(7), 3, 5) !\n {H.ravel().tolist()};",
        f"matrix(Zmod(7), ncols=5, nrows=3, entries={H.ravel().tolist()})",
        f"matrix(Zmod(7), 3, {H.tolist()})",
        "[1 2|0 6 0]\n[---+-----]\n[0 3|1 0 0]\n[5 0|4 1 2]",
        f"matrix(GF(7), {H.tolist()})",
        "# name: H\n# type: matrix\n# rows: 3\n# columns: 5\n" + DENSE,
        "sep=,\na,b,c,d,e\n" + CSV,
        ",,,\n," + CSV.replace("\n", "\n,"),
        '"1","2","0","6","0"\n"0","3","1","0","0"\n"5","0","4","1","2"',
        ",0,1,2,3,4\n0,1,2,0,6,0\n1,0,3,1,0,0\n2,5,0,4,1,2",
        '"","V1","V2","V3","V4","V5"\n"1",1,2,0,6,0\n"2",0,3,1,0,0\n"3",5,0,4,1,2',
        "%%MatrixMarket matrix array real general\n3 5\n" + "\n".join(map(str, H.T.ravel())),
        ALIST.replace(" 0 0", ""),
        ALIST.replace("2 2 2 2 1\n", "2 2 2\n2 1\n").replace("1 5 3 4 ", "1 5 3 4\n"),
    ],
)
def test_the_ways_in_which_programs_write_one_matrix(text):
    assert read(text, 7) == CODE


DIGITS = DENSE.replace(" ", "")


@pytest.mark.parametrize(
    "text",
    [
        DIGITS,
        DIGITS.replace("\n", ",\r\n").encode("utf-16"),
        "The (5, 2) code\n\n" + DIGITS.replace("\n", "  # a row\n"),
        "".join(f'"{row}"\n' for row in DIGITS.split()),
        "# 3 x 5 matrix\n" + DIGITS,
    ],
)
def test_rows_of_digits_without_spaces(text):
    assert read(text, 7) == read(text, 7, layout="matrix") == CODE
    assert read(text, 10) == Code(H, 10)
    assert read(text, graph_only=True) == GRAPH


def test_long_rows_of_digits_keep_their_leading_zeros():
    long = np.random.default_rng(1).integers(2, size=(3, 5000))
    long[:, :30] = 0
    assert read("# q = 2\n" + "\n".join("".join(map(str, row)) for row in long)) == Code(long, 2)


@pytest.mark.parametrize(
    ("text", "options", "code"),
    [
        ("10\n11", {"q": 13, "layout": "matrix"}, Code([[10], [11]], 13)),
        ("10\n11\n# Z_13", {"layout": "matrix"}, Code([[10], [11]], 13)),
        ("# 2 x 1 matrix\n01\n02", {"q": 7}, Code([[1], [2]], 7)),
        ("10\n11", {"q": 2, "layout": "positions from 1"}, Code(np.eye(11)[9:], 2)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*transpose")
def test_one_number_on_a_line_is_no_row_of_digits_if_anything_says_so(text, options, code):
    assert read(text, **options) == code


TRUTH = DENSE.translate({ord(digit): "True" if digit != "0" else "False" for digit in "0123456"})


@pytest.mark.parametrize(
    "text",
    [
        TRUTH,
        TRUTH.upper().replace(" ", ";"),
        str(H != 0),
        repr(H != 0),
        str((H != 0).tolist()).lower(),
        ",0,1,2,3,4\n" + "".join(f"{i},{row}\n" for i, row in enumerate(TRUTH.replace(" ", ",").split())),
    ],
)
def test_true_and_false(text):
    assert read(text, 2) == GRAPH


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_shortest_spellings_that_scipy_writes(form, dtype):
    entries = np.array([[120, 100, 0, 65520], [-130, 1200, 12340, 7]], dtype)
    file = io.BytesIO()
    scipy.io.mmwrite(file, form(entries))
    assert read(file.getvalue(), 65521) == Code(entries, 65521)
    assert read("1.2E2 1E2 0 6.552E4\n-1.3E2 1.2e3 1.234E4 7", 65521) == Code(entries, 65521)


def test_symmetric_and_pattern_matrix_market():
    start = "%%MatrixMarket matrix coordinate"
    assert read(f"{start} integer skew-symmetric\n2 2 1\n2 1 3", 7) == Code([[0, -3], [3, 0]], 7)
    assert read(f"{start} pattern symmetric\n2 2 2\n2 1\n2 2", 2) == Code([[0, 1], [1, 1]], 2)


@pytest.mark.parametrize(
    "note", ["q = 7", "over Z_7", "Z/7Z", "ℤ₇", "GF(7)", r"\mathbb{Z}_{7}", "Ring of integers modulo 7"]
)
def test_a_comment_can_state_q(note):
    assert read(f"# {note}\n{DENSE}") == CODE
    with pytest.raises(ValueError, match="line 1: the file has q=7, which contradicts q=11"):
        read(f"# {note}\n{DENSE}", 11)


@pytest.mark.parametrize(
    ("text", "q", "message"),
    [
        ("", 7, "no rows of numbers"),
        (DENSE, None, "does not state q"),
        ("1 1 0 1\n0 1 1 1", None, "does not state q"),
        (edit(MARKET, 2, ""), None, "does not state q"),
        (DENSE, 5, "line 1: row 1, column 4 holds 6"),
        (ALIST, 11, "line 1: the file has q=7"),
        (BINARY, 7, "line 1: the file has q=2.*graph_only=True"),
        ("# Z_11\n" + ALIST, None, "line 1: q=11 contradicts q=7 on line 2"),
        ("# Z_11\n" + ALIST, 11, "line 2: the file has q=7"),
        (edit(DENSE, 2, "0 3 1 0"), 7, "line 2: 4 entries, but line 1 has 5"),
        (edit(DENSE, 2, "0 3 1.5 0 0"), 7, "line 2: '1.5' is not a whole number"),
        (edit(DENSE, 1, "1 2 O 6 0"), 7, "line 1: 'O' is not a number"),
        (edit(DENSE, 3, "5 0 4 1 1_0"), 11, "line 3: '1_0' is not a number"),
        (edit(DENSE, 3, "5 0 4 1 " + "9" * 5000), 7, "line 3: .* is too large"),
        (edit(DENSE, 3, "5 0 4 1 6.552e+04"), 65521, "line 3: .* lost its last digits"),
        (edit(CSV, 2, "#N/A,3,1,0,0"), 7, "line 2: '#N/A' is not a number"),
        (edit(CSV, 1, "#REF!,2,0,6,0"), 7, "line 1: '#REF!' is not a number"),
        ("1\t\t2\t3\n4\t5\t\t6", 7, "line 1: an empty cell"),
        (",1,2,2\n4,5,6,", 7, "line 1: an empty cell"),
        ("a,b,c,d,e,f\n" + CSV, 7, "line 1: 6 headings over 5 columns"),
        ("1;1,000;3\n4;5;6", 65521, "line 1: .* thousands or decimals"),
        ("0,1,2,3,4\n" + CSV, 7, "line 1: this row counts up"),
        ("1,1,2,0\n2,0,3,1\n3,5,0,4", 7, "line 1: the first column counts up"),
        ("# 4 x 5 matrix\n" + DENSE, 7, "line 4: .* says that it is 4 x 5"),
        ("[[1 2 0]\n [0 3 1]", 7, "line 1: this bracket is never closed"),
        ("[[1 2 ... 0]\n [0 3 ... 1]]", 7, "line 1: .* parts left out"),
        ("H = [1 2 0; 0 3 1]'", 7, "line 1: unexpected"),
        ("H = [1 2 0]\nG = [0 3 1]", 7, "line 2: a second matrix"),
        ("1101\n0111", 11, "line 1: .* only for q up to 10"),
        ("10" * 20, 11, "line 1: .* only for q up to 10"),
        ("1101\n011", 2, "line 2: 3 entries, but line 1 has 4"),
        ("1101\n0111\n1011\n11 01", 2, "line 4: expected a row of digits"),
        ("1101\n0121", 2, "line 2: row 2, column 3 holds 2"),
        ("11O1100\n0111010", 2, "line 1: '11O1100' is not a number"),
        ("H = 1101100\n    0111010", 2, "line 1: 'H' is not a number"),
        ("1101\n0111", None, "does not state q"),
        ("1.2E+02 1\n1 1", 251, "line 1: .* lost its last digits"),
        (MARKET.split("\n", 2)[2], 11, "line 1: unsupported layout"),
        ("4 2 64\n1 1 1 1\n2 2\n0 1\n2 3\n5 9", None, "line 2: an alist has its two largest degrees"),
        (ALIST[:5], 7, "line 1"),
        (BINARY[:8], 7, "line 2: the alist is cut short"),
        (ALIST[:-16], None, "line 11: the alist is cut short after this line, before row 3"),
        (ALIST[:-5], None, "line 12: row 3 has degree 4 but lists 3"),
        (ALIST + "1 1", None, "line 13: more numbers follow"),
        (edit(ALIST, 3, "2 2 2 2"), None, "line 3: expected 5 degrees, found 4"),
        (edit(ALIST, 4, "3 2 3"), None, "line 4: the row degrees sum to 8"),
        (edit(ALIST, 6, "1 2 4 3"), None, "line 6: column 2 lists index 4, outside 1 to 3"),
        (edit(ALIST, 6, "1 2 1 3"), None, "line 6: row 1, column 2 is listed twice"),
        (edit(ALIST, 6, "1 2 2 4"), None, "line 6: .*disagree.* is 4 here, but 3 on line 11"),
        (edit(BINARY, 6, "1 3"), None, "line 11: .*disagree.* missing on line 6"),
        (edit(BINARY, 5, "2 0"), None, "line 5: column 1 has degree 2 but lists 1 .indices count from 1"),
        ("1 2\n2 1\n2\n1 1\n1 2\n1\n1", None, "line 1: .* transpose"),
        (edit(BINARY, 1, "1000000000000 3"), None, "line 1: H must have 1 to 1000000 rows and columns"),
        (edit(MARKET, 3, "3 1e12 9"), None, "line 3: H must have 1 to 1000000 rows and columns"),
        (edit(MARKET, 3, "3 5 1000000000000"), None, "line 3: H must have at most"),
        ("%%MatrixMarket matrix array integer general\n1000000 1000000\n1", 7, "line 3: .* cut short"),
        (MARKET[:-6], None, "line 11: .* announces 9 entries, but there are 8"),
        (edit(MARKET, 5, "1 1 2"), None, "line 5: row 1, column 1 is listed twice, here and on line 4"),
        (edit(MARKET, 5, "0 2 2"), None, "line 5: row 0 is outside 1 to 3"),
        (edit(MARKET, 5, "1 2 7"), None, "line 5: row 1, column 2 holds 7"),
        (edit(MARKET, 2, "% GF(7) Format: PowerInt"), None, "exponents"),
        (MARKET.replace("integer", "complex"), None, "line 1: unsupported Matrix Market type"),
    ],
)
def test_damage_and_doubt_get_the_cause_and_the_line(text, q, message):
    with pytest.raises(ValueError, match=message):
        read(text, q)


def test_a_stated_shape_settles_a_row_that_counts_up():
    assert read("# 2 x 4 matrix\n1,2,3,4\n1,3,4,2", 5) == read("1 2 3 4\n1 3 4 2", 5)


@pytest.mark.parametrize("q", [8, 9, 64, 256])
def test_a_foreign_alist_over_a_prime_power_needs_confirming(q):
    text = edit(ALIST, 1, f"5 3 {q}")
    for given in (None, q):
        with pytest.raises(ValueError, match="assume_ring=True.*graph_only=True"):
            read(text, given)
    assert read(text, assume_ring=True) == read(f"{text}# Z_{q}") == Code(H, q)
    assert read(text, graph_only=True) == GRAPH
    assert read(edit(ALIST, 1, "5 3 12")) == Code(H, 12)  # no field has 12 elements


@pytest.mark.parametrize(
    "text",
    [
        edit(ALIST, 1, "5 3 8").replace("3 2 0 0", "3 0 0 0").replace("5 2\n", "5 0\n"),
        MARKET.replace("GF(7)", "GF(2^3)").replace("-1", "0"),
        "GF(2³) code\n" + DENSE,
        "3 x 5 dense matrix over Finite Field in a of size 2^3\n" + DENSE,
    ],
)
def test_a_matrix_over_gf8_gives_only_its_graph(text):
    with pytest.raises(ValueError, match=r"a GF\(8\) code is not a Z_8 code.*graph_only=True"):
        read(text, 8, assume_ring=True)
    assert read(text, graph_only=True) == GRAPH


def test_a_field_in_the_name_raises_doubt(tmp_path):
    path = tmp_path / "n5_GF8.txt"
    path.write_text(DENSE)
    with pytest.raises(ValueError, match=r"n5_GF8.txt.*its name says GF\(8\)"):
        read_code(path, 8)
    assert read_code(path, 8, assume_ring=True) == Code(H, 8)
