"""Going through all the codewords."""

import math
import threading
from collections.abc import Callable

import numpy as np

from leenb import _checks
from leenb._checks import MAX_DECODER_Q, Bytes, Ints
from leenb._jobs import Jobs
from leenb._progress import Progress
from leenb._threads import check_cancel
from leenb.codes.code import Code
from leenb.codes.distance import kernel
from leenb.codes.distance.information_sets import SYMBOLS_PER_CALL, Cancel, Finding
from leenb.codes.distance.kernel import LANES
from leenb.metric import lee_weight
from leenb.refusals import TooLarge

MAX_WORDS = 2**35
FULL_LENGTH = 64  # a longer code may have fewer words, in proportion
_MOST_TAILS = 2**16
_BYTES_OF_TAILS = 2**22
_CALLS_PER_JOB = 8  # a job is as long as this many calls of the other kernels


def weight_distribution(
    code: Code,
    *,
    workers: int | None = None,
    progress: bool | Callable[[float], object] = True,
    cancel: threading.Event | None = None,
) -> Ints:
    """The exact number of codewords of each Lee weight, from 0 to n⌊q/2⌋, found by listing them all.

    It takes q up to 256 and up to 2^35 ≈ 3.4·10^10 codewords, which is about a minute on two cores. For n above
    64 the limit is 64/n of that.

    Args:
        workers: the number of threads. None uses every core.
        progress: True shows a bar once the call has taken half a second. A function gets the fraction done.
        cancel: once this event is set, the call raises `Cancelled`.

    >>> weight_distribution(Code([[1, 2]], q=5), progress=False)
    array([1, 0, 0, 4, 0])
    """
    check_code(code)
    most = MAX_WORDS * FULL_LENGTH // max(code.n, FULL_LENGTH)
    _refuse_more_words(code, most)
    listing = Listing(code)
    counts = np.zeros(listing.heaviest + 1, np.int64)
    bar: Progress[float] = Progress(progress, "the fraction done")
    with bar, Jobs(Listing.count, listing, workers=workers, cancel=cancel) as jobs:
        for found in jobs.results((start,) for start in listing.starts):
            counts += found
            listed = int(counts.sum())
            bar.tell(listed / code.size)
            bar.draw(listed / code.size, f"{listed:,} of {code.size:,} codewords")
        if jobs.stop:
            check_cancel(cancel)
    return counts


def check_code(code: Code) -> None:
    """Refuse what is no code, or one whose symbols do not fit in a byte."""
    _checks.instance("code", code, Code)
    if code.q > MAX_DECODER_Q:
        raise TooLarge(f"the weights of a code are found for q up to {MAX_DECODER_Q}, got q={code.q}")


def _refuse_more_words(code: Code, most: int) -> None:
    """Most codes are refused by their shape alone, before H is solved."""
    digits = (code.n - code.m) * math.log10(code.q)
    if digits <= math.log10(most) + 1:
        if code.size <= most:
            return
        digits = math.log10(code.size)
    raise TooLarge(
        f"weight_distribution lists every codeword, and at n={code.n} it takes at most {most:.2g} of them, but "
        f"this code has at least 10^{math.floor(10 * digits) / 10}; minimum_distance needs no full list"
    )


class Listing:
    """Each codeword is a head, made of the last digits of a message, minus a tail, made of the first ones.

    The tails form a subgroup, so subtracting them gives the same words as adding them. The weight of a difference
    is a distance, which the kernel finds without reducing modulo q.

    Attributes:
        starts: the first head of each job.
    """

    def __init__(self, code: Code) -> None:
        self.q = code.q
        self.n = code.n
        self.heaviest = code.n * (code.q // 2)
        self._radices = code.message_radices.tolist()
        self._generators = code.encode(np.eye(code.k, dtype=np.int64))

        room = max(code.q, min(_MOST_TAILS, _BYTES_OF_TAILS // code.n))
        sizes = [math.prod(self._radices[:digits]) for digits in range(code.k + 1)]
        tail_count = max(size for size in sizes if size <= room)
        self._tails = self._words(np.arange(tail_count))
        padded = np.pad(self._tails, [(0, -tail_count % LANES), (0, 0)])
        self._blocks = padded.reshape(-1, LANES, code.n).transpose(0, 2, 1).copy()

        symbols_per_head = tail_count * max(code.n, FULL_LENGTH)
        heads_per_job = max(1, _CALLS_PER_JOB * SYMBOLS_PER_CALL // symbols_per_head)
        self.starts = range(0, code.size // tail_count, heads_per_job)

    def _words(self, numbers: Ints) -> Bytes:
        """The codewords with these numbers, in which the first digit of a message counts least."""
        words = np.zeros((len(numbers), self.n), np.int32)
        for radix, generator in zip(self._radices, self._generators, strict=True):
            numbers, digits = np.divmod(numbers, radix)
            words += np.outer(digits, generator)
        return (words % self.q).astype(np.uint8)

    def _heads(self, start: int) -> Bytes:
        stop = min(start + self.starts.step, self.starts.stop)
        return self._words(len(self._tails) * np.arange(start, stop))

    def _count(self, heads: Bytes) -> Ints:
        counts = np.zeros(self.heaviest + 1, np.int64)
        weights = kernel.empty_weights(self.n, self.q)
        kernel.count_weights(counts, heads, self._blocks, len(self._tails), weights, self.q)
        return counts

    def count(self, start: int, cancel: Cancel) -> Ints:
        """How many codewords of one job have each weight."""
        return self._count(self._heads(start))

    def lightest(self, start: int, limit: int, cancel: Cancel) -> Finding:
        """The lightest nonzero codeword of one job, if it is below `limit`."""
        heads = self._heads(start)
        counts = self._count(heads)
        tried = int(counts.sum())
        lighter = 1 + np.flatnonzero(counts[1:limit])
        if not len(lighter):
            return Finding(tried, None)

        # The kernel only counts. Halving finds the head, and then there are few enough words for NumPy.
        weight = lighter[0]
        while len(heads) > 1:
            front, back = np.array_split(heads, 2)
            heads = front if self._count(front)[weight] else back
        words = (heads.astype(np.int64) - self._tails) % self.q
        return Finding(tried, words[np.argmax(lee_weight(words, self.q) == weight)])
