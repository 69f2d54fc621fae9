"""Reading a code from a file of any format."""

import os
import warnings
from typing import Any, BinaryIO

from leenb.codes import Code
from leenb.files import advice, formats
from leenb.files.contents import Contents
from leenb.files.listing import Remark
from leenb.files.request import Request
from leenb.refusals import Refusal, TooLarge, explain


def read_code(
    path: str | os.PathLike[str] | BinaryIO,
    q: int | None = None,
    *,
    graph_only: bool = False,
    assume_ring: bool = False,
    lift: int | None = None,
    transpose: bool = False,
    layout: str | None = None,
    variable: str | None = None,
) -> Code:
    """Read an alist, .qc, Matrix Market, NumPy, MATLAB, text or CSV file, also in gzip, told apart by content.

    Args:
        path: the file's path, or a file opened in binary mode, which is read from its current position.
        q: the modulus. Needed if the file does not state it, and checked if it does.
        graph_only: return the binary code with a 1 for each edge, whatever the labels and their ring are.
            Follow it with `.relabel(q, seed)`. This is the way to use a matrix over GF(2^k).
        assume_ring: confirm that a file whose q is a prime power such as 8, and which does not say whether
            it means Z_8 or GF(8), means Z_8.
        lift: the file is a table of shifts, as for `quasi_cyclic_code`, and its circulants have this size.
            The entries are 1, and q is 2 unless given.
        transpose: H is the transpose of what the file lists, as in an alist that gives the rows first.
        layout: "matrix" insists that a table which looks like something else is H. "headings", "row numbers"
            and "headings and row numbers" drop a first row or column that counts up. "positions from 0" and
            "positions from 1" say that each line lists the columns of one row's ones.
        variable: the name of H in a MATLAB or NumPy file that holds several matrices, or "code.H" in a struct.

    Raises:
        Refusal: a `ValueError`, if the file is damaged, ambiguous or past a limit. It gives the cause and the
            line, and the options for each reading that fits.

    >>> import io
    >>> read_code(io.BytesIO(b"1, 2, 0, -1\\n0, 3.0, 1, 1"), q=5).H.toarray()
    array([[1, 2, 0, 4],
           [0, 3, 1, 1]])
    """
    code, remarks = read_with_remarks(
        path,
        q=q,
        graph_only=graph_only,
        assume_ring=assume_ring,
        lift=lift,
        transpose=transpose,
        layout=layout,
        variable=variable,
    )
    for remark in remarks:
        warnings.warn(explain(remark.text, remark.advice), stacklevel=2)
    return code


def read_with_remarks(path: str | os.PathLike[str] | BinaryIO, **options: Any) -> tuple[Code, list[Remark]]:
    """`read_code`, returning its warnings. A thread cannot safely catch them."""
    request = Request(_name(path), **options)
    shown = repr(request.name) if request.name else "the file"
    try:
        code, remarks = _read(path, request)
    except ValueError as error:  # NumPy and zipfile raise plain ones for damaged bytes
        refusal = error if isinstance(error, Refusal) else Refusal(str(error))
        raise refusal.within(f"cannot read {shown}") from None
    return code, [Remark(f"{shown}: {remark.text}", remark.advice) for remark in remarks]


def _name(path: Any) -> str:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else getattr(path, "name", None)
    return name if isinstance(name, str) else ""


def _read(path: Any, request: Request) -> tuple[Code, list[Remark]]:
    loaded = formats.load(Contents(path), request)
    try:
        listing = formats.interpret(loaded, request)
        return listing.code(request), listing.remarks
    except Refusal as refusal:
        if refusal.advice or isinstance(refusal, TooLarge):
            raise
        cause = refusal.cause
    raise Refusal(cause, *advice.readings(loaded, request))
