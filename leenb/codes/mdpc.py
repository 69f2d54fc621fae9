"""Quasi-cyclic codes of moderate density, as code-based cryptosystems use."""

import numpy as np

from leenb import _checks, _streams
from leenb._checks import MAX_LENGTH, Seed
from leenb.codes.code import Code
from leenb.codes.quasi_cyclic import quasi_cyclic_code


def mdpc_code(q: int, size: int, weight: int, seed: Seed = None, *, blocks: int = 2) -> Code:
    """The code with H = [H_0 | H_1 | ...], a row of random circulants of this size. Its length is blocks · size.

    Each row of a circulant has `weight` entries, all ±1, so that is its Lee weight too. Over Z_2, BIKE's
    smallest parameters are size=12323 and weight=71. Decode with `decode_syndrome`. This is for experiments,
    and makes no keys: the seed is not a secret's, and the circulants need not be invertible.

    >>> code = mdpc_code(q=4, size=101, weight=5, seed=1)
    >>> code.n, int(code.check_degrees[0]), sorted(set(code.H.data.tolist()))
    (202, 10, [1, 3])
    """
    q = _checks.modulus(q)
    blocks = _checks.integer("blocks", blocks, 2, 100)
    size = _checks.integer("size", size, 1, MAX_LENGTH // blocks)
    weight = _checks.integer("weight", weight, 1, size)

    # Each possible shift of each block draws a number. The smallest ones win, and their last bit is the sign.
    state = _streams.state(seed, "mdpc")
    numbers = _streams.numbers(state, blocks * size).reshape(blocks, size)
    shifts = np.argsort(numbers, axis=1)[:, :weight]
    winners = np.take_along_axis(numbers, shifts, axis=1)
    signs = np.where(winners % np.uint64(2), 1, -1)
    return quasi_cyclic_code([shifts.tolist()], size, q, labels=[signs.tolist()])
