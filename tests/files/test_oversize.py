"""A file past the limits is refused before its numbers are read, in little memory. One within them is not."""

import gzip
import io
import json
import tracemalloc

import numpy as np
import pytest

from leenb import Code, read_code
from leenb.files import contents, formats, oversize
from leenb.refusals import TooLarge

MARKET = b"%%MatrixMarket matrix coordinate integer general\n"
ROWS = "rows of numbers or more"
WIDTH = "a row of .* numbers or more"


def peak_bytes_to_refuse(file, message, **options):
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge, match=message):
            read_code(file, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def packed(start, unit, size):
    """A gzip of `start` and then `size` bytes of `unit` over and over. It is made of one member, repeated."""
    million = unit * (10**6 // len(unit))
    return io.BytesIO(gzip.compress(start) + gzip.compress(million) * (size // 10**6))


@pytest.mark.parametrize(
    ("start", "unit", "message"),
    [
        (b"", b"1 0 1 0 0 1 0 0 0 1 0 0\n", ROWS),
        (b"", b"1 0\r", ROWS),
        pytest.param(b"a;b\n", b'"1,0";"0,0" # a row\r\n', ROWS, marks=pytest.mark.slow),
        (b"\xff\xfe", "True,False\n".encode("utf-16-le"), ROWS),
        (b"", b"1101100\n", ROWS),
        (b"H = [[1, 0],\n", b" [1, 0],\n", ROWS),
        (b"H = [\n", b"1 0\n", ROWS),
        (b"H = [", b"1 0; ", ROWS),
        (b"4 2\n1 2\n1 1 1 1\n", b"1 2\n", ROWS),
        (MARKET + b"3 5 9\n", b"1 1 1\n", ROWS),
        (b"", b"1 ", WIDTH),
        (b"", b"0,", WIDTH),
        (b"", b"10", WIDTH),
        (b"1 0 1 1\n", b"0.0\t", WIDTH),
        (b"np.array([", b"0, ", WIDTH),
        (b"", b"1 " * 999 + b"1\n", "nonzero entries"),
        (b"Matrix(GF(2), 10000, 10000, [", b"1,", "nonzero entries"),
        (b"", b"a", "longer than the limit"),
        (b"", b"\n", "lines without numbers"),
        (b"1 0 1 1\n", b"# a comment\n", "lines without numbers"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_text_is_refused_before_it_is_parsed(start, unit, message, monkeypatch):
    monkeypatch.delattr(formats, "read_rows")
    assert peak_bytes_to_refuse(packed(start, unit, 240 * 10**6), message, q=2) < 2e7


def test_a_file_on_disk_is_read_only_until_it_is_too_large(tmp_path):
    path = tmp_path / "line.txt"
    with open(path, "wb") as file:
        file.write(b"1 " * 2 * 10**6)
        file.truncate(240 * 10**6)
    assert peak_bytes_to_refuse(path, WIDTH, q=2) < 2e7


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"layout": "positions from 0"}, {"lift": 2}])
def test_a_huge_array_is_refused_without_a_copy(tmp_path, options):
    path = tmp_path / "H.npy"
    np.lib.format.open_memmap(path, "w+", np.uint8, (15_000, 15_000)).flush()
    assert peak_bytes_to_refuse(path, "20000000", **options) < 1.3 * path.stat().st_size


def test_padding_in_an_array_of_positions_takes_no_memory():
    array = np.zeros((3000, 3000), np.uint8)
    array[:, 0] = 1
    file = io.BytesIO()
    np.save(file, array)
    file.seek(0)
    tracemalloc.start()
    try:
        assert read_code(file, layout="positions from 1") == Code(np.ones((3000, 1)), 2)
        assert tracemalloc.get_traced_memory()[1] < 2 * array.size
    finally:
        tracemalloc.stop()


def largest_texts():
    """Texts at a limit, or with more lines or numbers in a line than H may have rows or columns."""
    million = 10**6
    row = b"0 " * 1499 + b"1"
    yield b"a,b\n0,1\n" + b"1,0\n\n" * million
    yield b"0,0;" * million + b"1,0\n"
    yield b"0.000e+00 " * million
    yield b"1" * million + b"\n"
    yield b"1000000 1000000\n1 1\n" + (b"1 " * million + b"\n") * 2 + b"7\n" * 2 * million
    yield b"1000000 1 7\n1 1000000\n" + b"1 " * million + b"\n1\n" + b"1 1\n" * million + b"7 1 " * million
    yield MARKET + b"1000 3000 2000000\n" + b"1 1 1\n" * 2 * million
    yield b"%%MatrixMarket matrix array real general\n1000 2000\n" + b"0\n" * 2 * million
    yield b"[" + (b"[" + row.replace(b" ", b", ") + b"], ") * 1000 + b"]"
    yield b"[\n" + (json.dumps([0] * 1500, indent=1).encode() + b",\n") * 1000 + b"]"
    yield b"H = [" + (row + b"; ") * 1000 + b"];"
    yield b"H = [\n" + (row + b"\n") * 1000 + b"];"
    yield b"H = [\n" + b"1 0 ...\n 0 1\n" * million + b"];"
    yield b"H := Matrix(GF(2), 1000, 1500,\n[" + (row + b" ") * 1000 + b"]);"
    yield b"[7, 4] code\n" + (b"[" + row + b"]\n") * 1000


def test_nothing_within_the_limits_is_refused_unread():
    for text in largest_texts():
        assert len(text) > contents.CHUNK_BYTES
        oversize.check(contents.Contents(io.BytesIO(text)))


def test_the_counts_are_those_of_the_matrix():
    entries = np.random.default_rng(1).choice([0, 0, 1, -1, 10, 205], (300, 400))
    for style in "%d", "%.2f", "%.3e":
        file = io.BytesIO()
        np.savetxt(file, entries, style, header="over Z_251", delimiter=",")
        tally = oversize.Tally(oversize.Allowance())
        for start in range(0, file.tell(), 10**5):
            tally.add(file.getvalue()[start : start + 10**5])
        assert (tally.rows, tally.numbers) == pytest.approx((300, entries.size), abs=2)
        assert tally.nonzeros == pytest.approx(
            np.count_nonzero(entries), abs=10
        )  # a chunk may end in a number
