"""Parity-check matrices in files. docs/formats.md describes each format.

`reading` leads a file through these steps, and `writing` goes the other way.

1. `contents` gets its bytes, and `oversize` refuses a text that is past the limits.
2. `text` and `cells` turn a text into rows of numbers. `npz` and `matlab` take an array out of a binary file.
3. `alist`, `market`, `quasi_cyclic` and `dense` make a `Listing` of the entries. `tables` does so for a bare table,
   unless `lookalikes` doubts that it is H.
4. `listing` decides over which ring the entries lie, from the caller's q and from the file's `notes`.

If step 3 or 4 refuses, `advice` tries the other ways to read the file, and names those that work.
"""

from leenb.files.reading import read_code, read_with_remarks
from leenb.files.writing import write_code

__all__ = ["read_code", "read_with_remarks", "write_code"]
