import contextlib
import gzip
import io
import pickle
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from leenb import Code, Ensemble, peg_code, random_code, read_code, write_code
from leenb.files import contents

FORMATS = ["alist", "mtx", "npz", "csv", "txt"]
SAMPLE = peg_code(13, 12, Ensemble.irregular({2: 0.4, 3: 0.6}, {5: 1.0}), seed=1)


@pytest.mark.parametrize("format", FORMATS)
def test_round_trips(tmp_path, format):
    rng = np.random.default_rng(1)
    for _ in range(120):
        q = int(rng.choice([2, 2, 3, 4, 7, 8, 12, 256, 65521, 2**20]))
        shape = rng.integers(1, rng.choice([4, 12]), 2)
        code = Code(rng.integers(q, size=shape) * (rng.random(shape) < rng.choice([0, 0.3, 0.7, 1])), q)
        write_code(code, tmp_path / "code", format)
        assert read_code(tmp_path / "code") == read_code(tmp_path / "code", q) == code


@pytest.mark.parametrize("format", FORMATS[:3])
def test_long_and_lopsided_codes_round_trip(tmp_path, format):
    H = random_code(8, 4000, Ensemble.regular(3, 6), seed=1).H
    code = Code(sparse.vstack([H, np.ones((1, 4000))]), 8)
    write_code(code, path := tmp_path / f"code.{format}")
    assert read_code(path) == code and path.stat().st_size < 10**6


def test_scipy_and_numpy_read_what_we_write(tmp_path):
    readers = {
        "mtx": lambda path: scipy.io.mmread(path, spmatrix=False).toarray(),
        "npz": lambda path: sparse.load_npz(path).toarray(),
        "csv": lambda path: np.loadtxt(path, delimiter=","),
        "txt": np.loadtxt,
    }
    for format, reader in readers.items():
        write_code(SAMPLE, path := tmp_path / f"code.{format}")
        assert (reader(path) == SAMPLE.H.toarray()).all()


def saved(save, *arguments, **keywords):
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dia", "bsr"])
@pytest.mark.parametrize("dtype", [np.int8, float])
def test_we_read_what_scipy_and_numpy_write(layout, dtype):
    H = SAMPLE.H.astype(dtype)
    H = H.tobsr((2, 3)) if layout == "bsr" else H.asformat(layout)
    for file in (
        saved(sparse.save_npz, H),
        saved(scipy.io.mmwrite, H.tocoo()),
        saved(np.savetxt, H.toarray()),
    ):
        with pytest.raises(ValueError, match="does not state q"):
            read_code(file)
        file.seek(0)
        assert read_code(file, 13) == SAMPLE


@pytest.mark.parametrize("format", FORMATS)
def test_cuts_and_edits_give_a_code_or_a_value_error(tmp_path, format):
    write_code(SAMPLE, path := tmp_path / f"code.{format}")
    data, rng = path.read_bytes(), np.random.default_rng(1)
    pieces = [
        b"",
        b"0",
        b"1",
        b"-",
        b"\n",
        b" ",
        b",",
        b";",
        b"[",
        b"]",
        b'"',
        b"#",
        b"e9",
        b"\0",
        b"\xff",
        b"9" * 19,
    ]
    for _ in range(600):
        edited = bytearray(data)
        for _ in range(rng.integers(1, 4)):
            place = rng.integers(len(edited) + 1)
            edited[place : place + rng.choice([0, 1, 1, 2, 20])] = pieces[rng.integers(len(pieces))]
        try:
            code = read_code(io.BytesIO(edited), 13)
        except ValueError:
            continue
        assert code.q == 13 and (code == SAMPLE or format not in ("alist", "npz"))  # those two are redundant
    # Only the first line of an alist, cut inside q, is a fair matrix of one row. Padding may go unmissed.
    for length in set(range(len(data) - 2)) - {data.find(b"13\n") + 1}:
        with contextlib.suppress(ValueError):
            assert read_code(io.BytesIO(data[:length]), 13) == SAMPLE


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def archive(**changes):
    arrays = {"format": "csr", "shape": [1, 3], "data": [1, 2], "indices": [0, 2], "indptr": [0, 2]} | changes
    return saved(np.savez_compressed, **{name: value for name, value in arrays.items() if value is not None})


def archive_claiming(shape, content):
    file = archive(data=None)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as opened, opened.open("data.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<i8", "fortran_order": False, "shape": shape})
        member.write(content)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (archive(data=np.array([Trap(), Trap()])), "pickled objects"),
        (io.BytesIO(pickle.dumps(Trap())), "is a pickle"),
        (archive(shape=[1, 10**12]), "1000000000000 columns"),
        (archive_claiming((10**12,), b""), "past the limit"),
        (archive_claiming((2,), bytes(10**7)), "size that it claims"),
        (archive(indices=[0, 3]), "column index 3 is outside 0 to 2"),
        (archive(indices=[2, 2]), "listed twice"),
        (archive(indptr=[0, 10**9]), "indptr"),
        (archive(indptr=None), "'indptr' is missing"),
        (archive(data=[1, np.nan]), "whole numbers"),
        (archive(data=[1, 7]), "holds 7"),
        (archive(q=5), "q=5, which contradicts q=7"),
        (saved(np.save, np.array([[Trap()]])), "pickled objects"),
        (saved(np.savez, H=np.eye(2), other=np.array([Trap()])), "pickled objects"),
        (saved(np.save, np.ones(6)), "must have 2 axes"),
        (saved(np.save, np.eye(2) / 2), "whole numbers"),
        (saved(np.savez, H=np.eye(2), G=np.eye(3)), r"'H' .2 x 2., 'G' .3 x 3.; choose one"),
        (
            saved(scipy.io.savemat, {"H": np.eye(2), "G": np.eye(3)}),
            "pass variable='H'. For G, pass variable='G'",
        ),
        (
            saved(scipy.io.savemat, {"code": {"H": np.eye(2)}, "z": 1j * np.eye(2)}),
            "no matrix of real numbers",
        ),
        (saved(scipy.io.savemat, {"H": np.eye(2), "q": 5}), "q=5, which contradicts q=7"),
        (saved(scipy.io.savemat, {"H": [[0, -1, -1], [-1, 3, -1]]}), "shifts.*lift="),
        (io.BytesIO(saved(scipy.io.savemat, {"H": np.eye(2)}, format="4").read()[:-1]), "cut short"),
        (io.BytesIO(b"MATLAB 7.3 MAT-file".ljust(512, b"\0") + b"\x89HDF"), "version 7.3.*-v7"),
        (io.BytesIO(gzip.compress(gzip.compress(b"1 2 3"))), "unpack it first"),
        (io.BytesIO(gzip.compress(b"1 2 3")[:-3]), "gzip failed"),
        (io.BytesIO(bytes(range(256))), "binary data"),
    ],
)
def test_binary_files_are_not_trusted(file, message):
    with pytest.raises(ValueError, match=message):
        read_code(file, 7)


def matlab(compress=False, **variables):
    return saved(scipy.io.savemat, variables, do_compression=compress).getvalue()


DENSE = SAMPLE.H.toarray()
BINARY_FILES = {
    "npy": saved(np.save, np.asfortranarray(DENSE, ">f4")).getvalue(),
    "savez": saved(np.savez, DENSE.astype(np.uint8), q=13, order=np.arange(4)).getvalue(),
    "savez_compressed": saved(np.savez_compressed, H=DENSE).getvalue(),
    "mat": matlab(H=DENSE.astype(float), q=13.0, note="mine", cell=np.array([1, "a"], object), row=[1, 2]),
    "sparse mat": matlab(parity_checks=SAMPLE.H.astype(float)),
    "version 4 mat": saved(scipy.io.savemat, {"a": "text", "H": DENSE, "q": 13}, format="4").getvalue(),
    "version 4 sparse": saved(scipy.io.savemat, {"z": 1j * np.eye(2), "H": SAMPLE.H}, format="4").getvalue(),
    "compressed mat": matlab(True, n=12, H=SAMPLE.H.astype(float)),
    "gzip": gzip.compress(saved(np.savetxt, DENSE).getvalue(), mtime=0),
    "gzip of mat": gzip.compress(matlab(H=DENSE.astype(np.int16)), mtime=0),
}


@pytest.mark.parametrize("kind", BINARY_FILES)
def test_matlab_numpy_and_gzip_files_read(kind):
    assert read_code(io.BytesIO(BINARY_FILES[kind]), 13) == SAMPLE
    assert read_code(io.BytesIO(BINARY_FILES[kind]), 13, transpose=True) == Code(DENSE.T, 13)


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int32, np.int16, np.uint16, np.uint8, bool])
def test_mat_files_read_as_loadmat_reads_them(version, dtype):
    rng = np.random.default_rng(1)
    for form in [np.array, sparse.csc_array] * 5:
        H = rng.integers(13, size=rng.integers(2, 7, 2)) * rng.integers(2)
        file = saved(scipy.io.savemat, {"H": form(H.astype(dtype))}, format=version)
        expected = Code(scipy.io.loadmat(file, spmatrix=False)["H"], 13)
        assert read_code(io.BytesIO(file.getvalue()), 13, layout="matrix") == expected


def test_a_big_endian_file_of_version_4():
    header = np.array([1000, *DENSE.shape, 0, 2], ">i4").tobytes() + b"H\0"
    assert read_code(io.BytesIO(header + DENSE.astype(">f8").tobytes("F")), 13) == SAMPLE


def test_a_matrix_in_a_struct_is_read_by_name_with_the_q_beside_it():
    data = matlab(q=5, run={"code": {"H": SAMPLE.H, "q": 13, "name": "mine"}, "G": np.eye(2)})
    assert read_code(io.BytesIO(data), variable="run.code.H") == SAMPLE
    assert read_code(io.BytesIO(data), variable="run.G") == Code(np.eye(2), 5)
    assert read_code(io.BytesIO(matlab(H=DENSE, options={"G": np.eye(2)})), 13) == SAMPLE


def test_variables_by_name_logical_matrices_and_shifts():
    edges = SAMPLE.H != 0
    for data in matlab(G=np.eye(3), H=edges), saved(np.savez, G=np.eye(3), H=edges.toarray()).getvalue():
        assert read_code(io.BytesIO(data), 2, variable="H") == Code(edges, 2)
        with pytest.raises(ValueError, match="choose one"):
            read_code(io.BytesIO(data), 2, variable="h")
    assert read_code(io.BytesIO(matlab(B=[[1.0, -1.0]])), lift=2) == Code([[0, 1, 0, 0], [1, 0, 0, 0]], 2)


@pytest.mark.slow
@pytest.mark.parametrize("kind", BINARY_FILES)
def test_cuts_and_edits_of_binary_files_give_a_code_or_a_value_error_in_little_memory(kind):
    data, rng = BINARY_FILES[kind], np.random.default_rng(1)
    read_code(io.BytesIO(data), 13)  # imports
    tracemalloc.start()
    try:
        for _ in range(300):
            edited = np.frombuffer(data, np.uint8).copy()
            edited[rng.integers(len(data), size=rng.integers(1, 4))] = rng.choice([0, 1, 5, 14, 57, 127, 255])
            with contextlib.suppress(ValueError):
                assert read_code(io.BytesIO(edited), 13).q == 13
            with contextlib.suppress(ValueError):
                assert read_code(io.BytesIO(data[: rng.integers(len(data))]), 13) == SAMPLE
        assert tracemalloc.get_traced_memory()[1] < 5e7
    finally:
        tracemalloc.stop()


def test_the_size_limit_applies_to_what_is_unpacked(monkeypatch):
    monkeypatch.setattr(contents, "MAX_BYTES", 10**4)
    H = np.eye(100)
    archived = saved(np.savez_compressed, H).getvalue()
    for data in gzip.compress(saved(np.savetxt, H).getvalue()), matlab(True, H=H), archived:
        assert len(data) < 10**4
        with pytest.raises(ValueError, match="the limit"):
            read_code(io.BytesIO(data), 2)


def test_paths_and_file_objects(tmp_path, monkeypatch):
    write_code(SAMPLE, path := tmp_path / "CODE.ALIST")
    with open(path, "rb") as file:
        assert read_code(file) == read_code(str(path)) == SAMPLE and not file.closed
    for wrong in (io.StringIO("1 2 3"), 3, None):
        with pytest.raises(TypeError, match="binary mode"):
            read_code(wrong)
    with pytest.raises(FileNotFoundError):
        read_code(tmp_path / "missing")
    with pytest.raises(ValueError, match="not a regular file"):
        read_code(tmp_path)
    monkeypatch.setattr(contents, "MAX_BYTES", 100)
    for source in (path, io.BytesIO(path.read_bytes())):
        with pytest.raises(ValueError, match="larger than the limit"):
            read_code(source)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    write_code(SAMPLE, path := tmp_path / "code.csv")
    with pytest.raises(ValueError, match="use alist, mtx or npz"):
        write_code(Code(sparse.eye_array(10**5), 2), path)
    with pytest.raises(ValueError, match="format .* must be one of 'alist'"):
        write_code(SAMPLE, tmp_path / "code.xlsx")
    monkeypatch.setattr(contents, "MAX_BYTES", 200)
    with pytest.raises(ValueError, match="passes the limit"):
        write_code(SAMPLE.relabel(65521, seed=1), path)
    monkeypatch.undo()
    assert read_code(path) == SAMPLE and list(tmp_path.iterdir()) == [path]
