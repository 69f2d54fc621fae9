"""The work that the benchmarks time. It uses only what release 4752097 offers, so that `against.py` can run it there.

As a script, it reads the name of a case from each line of its input, and prints the CPU seconds that it took.
"""

import functools
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import leenb
from leenb import BP, LSF, SMP, Ensemble, LayeredBP, LeeChannel

REGULAR = Ensemble.regular(3, 6)
WAITS = [(5, 3), (7, 3), (8, 4)]  # the ring and the variable degree of each BP threshold


class Job(NamedTuple):
    """A call, and the amount of work that it does: frames, or edges times iterations."""

    amount: int
    call: Callable[[], object]


@functools.cache
def code_of(q: int, n: int = 256) -> leenb.Code:
    if q == 2:
        return leenb.peg_code(2, n, REGULAR, seed=1)
    return code_of(2, n).relabel(q, seed=1)


def simulated(decoder: leenb.Decoder, channel: leenb.Channel, frames: int = 0, workers: int = 1) -> Job:
    """`simulate`, with noise generation and counting. By default it takes a quarter of a second."""
    code = code_of(channel.q)
    run = functools.partial(
        leenb.simulate, code, channel, decoder, max_errors=None, workers=workers, progress=False
    )
    run(max_frames=100)  # compiles
    frames = frames or run(max_frames=None, max_seconds=0.25).frames
    return Job(frames, lambda: run(max_frames=frames))


def decoded(decoder: leenb.Decoder, q: int, delta: float, n: int = 256, soft: bool = False) -> Job:
    """A call of `decode`, with its work counted in edges times iterations."""
    code = code_of(q, n)
    channel = LeeChannel(q, delta)
    frames = max(2**21 // (n * q), 64)
    received = channel.transmit(np.zeros((frames, n)), seed=1)
    if soft:
        decode = functools.partial(decoder.decode_likelihoods, code, channel.likelihoods(received), workers=1)
    else:
        decode = functools.partial(decoder.decode, code, channel, received, workers=1)
    return Job(decode().iterations.sum() * code.H.nnz, decode)


def threshold(decoder: leenb.Decoder, q: int, dv: int) -> Job:
    """The threshold of the regular ensemble of rate 1/2 with this variable degree."""
    leenb.threshold(q, REGULAR, decoder, tolerance=0.1)  # compiles
    return Job(1, functools.partial(leenb.threshold, q, Ensemble.regular(dv, 2 * dv), decoder))


ORDINARY: dict[str, Callable[[], Job]] = {
    "simulate, BP, q = 2": lambda: simulated(BP(), LeeChannel(2, 0.04), 50_000),
    "simulate, BP, q = 8": lambda: simulated(BP(), LeeChannel(8, 0.2), 8000),
    "simulate, BP, 8-PSK": lambda: simulated(BP(), leenb.PSKChannel(8, 7), 4000),
    "simulate, layered BP, q = 8": lambda: simulated(LayeredBP(), LeeChannel(8, 0.2), 16_000),
    "simulate, 20 restarts, q = 8": lambda: simulated(LayeredBP(restarts=20), LeeChannel(8, 0.25), 2000),
    "simulate, OSD, q = 8": lambda: simulated(leenb.OSD(LayeredBP(), 1), LeeChannel(8, 0.22), 2000),
    "simulate, SMP, q = 7": lambda: simulated(SMP(), LeeChannel(7, 0.06), 50_000),
    "simulate, ring-aware SMP, q = 8": lambda: simulated(SMP(model="ring"), LeeChannel(8, 0.08), 25_000),
    "simulate, LSF, q = 7": lambda: simulated(LSF(), LeeChannel(7, 0.03), 60_000),
    "decode, BP, q = 64": lambda: decoded(BP(), 64, 0.5),
    "decode, layered BP, q = 64": lambda: decoded(LayeredBP(), 64, 0.5),
    "decode_likelihoods, layered BP, q = 8": lambda: decoded(LayeredBP(), 8, 0.25, soft=True),
    "ring-aware SMP threshold, q = 12": lambda: threshold(SMP(model="ring"), 12, 4),
    "PEG, n = 3,000": lambda: Job(1, lambda: leenb.peg_code(7, 3000, REGULAR, seed=1)),
}
THRESHOLDS: dict[str, Callable[[], Job]] = {
    f"BP threshold, q = {q}, ({dv},{2 * dv})": functools.partial(threshold, BP(), q, dv) for q, dv in WAITS
}


def serve() -> None:
    """Answer each case with its CPU seconds and, for a threshold, the half-width of its interval."""
    jobs: dict[str, Job] = {}
    for line in sys.stdin:
        name = line.strip()
        if name not in jobs:
            jobs[name] = (ORDINARY | THRESHOLDS)[name]()
        began = time.process_time()
        result = jobs[name].call()
        seconds = time.process_time() - began
        half_width = (result.high - result.low) / 2 if isinstance(result, leenb.Threshold) else 0
        print(seconds, half_width, flush=True)


if __name__ == "__main__":
    serve()
