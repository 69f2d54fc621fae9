"""leenb's speed, as ratios measured in one run. Use `make bench`, on an idle machine.

Each figure is the best of a few rounds, in which the things compared take turns.
"""

import argparse
import functools
import platform
import tempfile
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import against
import distance
import numpy as np
import rare
from cases import REGULAR, Job, code_of, decoded, simulated, threshold
from ldpc import BpDecoder
from numba.core.registry import cpu_target
from scipy import sparse
from tables import header, row

import leenb
from leenb import BP, LSF, SMP, ConstantWeightChannel, LayeredBP, LeeChannel, PreciseBP

CASES = [(BP(), 2, 0.04), (BP(), 8, 0.2), (SMP(), 7, 0.06), (SMP(model="ring"), 8, 0.08), (LSF(), 7, 0.03)]
RING_PAIRS = [(17, 16), (23, 32), (31, 32), (47, 64), (61, 64), (127, 128), (251, 256)]
HOPELESS = 3.0  # a δ at which no word decodes, so that every lane is busy for every iteration


Clock = Callable[[], float]


def seconds(call: Callable[[], object], repeats: int = 1, clock: Clock = time.process_time) -> float:
    """The shortest time of a call, by default in CPU seconds."""
    times = []
    for _ in range(repeats):
        began = clock()
        call()
        times.append(clock() - began)
    return min(times)


def per_second(*jobs: Job, clock: Clock = time.process_time) -> list[float]:
    """The best of five for each job. They take turns, so that a slow spell of the machine hits all alike."""
    rounds = [[job.amount / seconds(job.call, clock=clock) for job in jobs] for _ in range(5)]
    return list(np.max(rounds, axis=0))


def per_edge(*jobs: Job) -> list[float]:
    """Nanoseconds per edge and iteration."""
    return [1e9 / speed for speed in per_second(*jobs)]


def peer() -> Job:
    """`ldpc` on the BSC. Its noise and syndromes are made beforehand, and not counted."""
    H = sparse.csr_matrix(code_of(2).H.astype(np.uint8))
    settings = {"bp_method": "product_sum", "schedule": "parallel", "input_vector_type": "syndrome"}
    decoder = BpDecoder(H, error_rate=0.04, max_iter=50, **settings)
    errors = LeeChannel(2, 0.04).transmit(np.zeros((2000, 256)), seed=1)
    syndromes = list(code_of(2).syndrome(errors).astype(np.uint8))
    return Job(len(syndromes), lambda: [decoder.decode(syndrome) for syndrome in syndromes])


def throughput() -> None:
    header("Case", "Frames/s", "`ldpc`", "Times `ldpc`", "Constant weight / memoryless", "Two cores / one")
    for decoder, q, delta in CASES:
        lee = LeeChannel(q, delta)
        sphere = ConstantWeightChannel(q, 256, round(256 * delta))
        jobs = peer(), simulated(decoder, lee), simulated(decoder, sphere), simulated(decoder, lee, workers=2)
        reference, one, fixed, two = per_second(*jobs, clock=time.perf_counter)
        ratios = f"{one / reference:.1f}", f"{fixed / one:.2f}", f"{two / one:.2f}"
        row(f"{decoder.name}, q = {q}, δ = {delta}", f"{one:,.0f}", f"{reference:,.0f}", *ratios)


def schedules() -> None:
    header("Case", "Frames/s", "Times `BP()`", "Times `ldpc`", "Errors: layered; flooding")
    for q, delta in (2, 0.04), (7, 0.18), (8, 0.2), (16, 0.3), (64, 0.5):
        channel = LeeChannel(q, delta)
        decoders = LayeredBP(), BP()
        reference, layered, flooding = per_second(peer(), *(simulated(each, channel) for each in decoders))
        frames = 50_000 if q <= 16 else 5000
        limits = {"max_frames": frames, "max_errors": None, "seed": 1, "progress": False}
        points = [leenb.simulate(code_of(q), channel, each, **limits) for each in decoders]
        errors = f"{points[0].errors}; {points[1].errors} in {frames:,}"
        ratios = f"{layered / flooding:.2f}", f"{layered / reference:.1f}"
        row(f"layered BP, q = {q}, δ = {delta}", f"{layered:,.0f}", *ratios, errors)


def soft_input() -> None:
    header("Case", "ns per edge and iteration, hard input", "`decode_likelihoods`", "Ratio")
    for decoder in BP(), LayeredBP():
        for q, delta in (2, 0.06), (8, 0.25), (64, 0.5):
            hard, soft = per_edge(decoded(decoder, q, delta), decoded(decoder, q, delta, soft=True))
            row(f"{decoder.name}, q = {q}, δ = {delta}", f"{hard:.2f}", f"{soft:.2f}", f"{soft / hard:.2f}")


def lengths() -> None:
    header("Case", "ns per edge and iteration, n = 256", "n = 25,600", "Ratio")
    for decoder, q, delta in CASES[:3]:
        short, long = per_edge(decoded(decoder, q, delta), decoded(decoder, q, delta, 25_600))
        row(f"{decoder.name}, q = {q}, δ = {delta}", f"{short:.2f}", f"{long:.2f}", f"{long / short:.2f}")


def rings() -> None:
    header("q", "Against", "Layered BP, ns per edge and iteration", "Ratio", "Flooding BP", "Ratio")
    for pair in RING_PAIRS:
        cells = []
        for decoder in LayeredBP(8), BP(8):
            cost, other = per_edge(*(decoded(decoder, q, HOPELESS) for q in pair))
            cells += [f"{cost:.1f}; {other:.1f}", f"{cost / other:.2f}"]
        row(*pair, *cells)


def precision() -> None:
    header("Case", "`BP`, ns per edge and iteration", "`PreciseBP`", "Ratio")
    for q, delta in (2, 0.04), (7, 0.18), (31, 0.4):
        usual, precise = per_edge(decoded(BP(), q, delta), decoded(PreciseBP(), q, delta))
        row(f"q = {q}, δ = {delta}", f"{usual:.2f}", f"{precise:.2f}", f"{precise / usual:.2f}")


def latency() -> None:
    header("Task", "Seconds")
    for n in 256, 10_000:
        row(f"PEG, n = {n:,}", f"{seconds(functools.partial(leenb.peg_code, 7, n, REGULAR, 1), 2):.3f}")
    for decoder in SMP(), SMP(model="ring"):
        jobs = [threshold(decoder, q, dv) for q in range(2, 17) for dv in (3, 4)]
        slowest = max(seconds(job.call, 2) for job in jobs)
        row(f"{decoder.name} threshold, slowest of q ≤ 16, (3,6) and (4,8)", f"{slowest:.2f}")
        for q, dv in (64, 3), (8, 8):
            job = threshold(decoder, q, dv)
            row(f"{decoder.name} threshold, q = {q}, ({dv},{2 * dv})", f"{seconds(job.call):.2f}")
    for name in "BP", "SMP":
        with tempfile.TemporaryDirectory() as cache:
            first_word = functools.partial(against.first_word, against.ROOT, name, cache=cache)
            cold, *warm = (first_word(7)[0] for _ in range(3))
            row(
                f"From starting Python to a word decoded by {name}: warm cache; cold",
                f"{min(warm):.2f}; {cold:.1f}",
            )
            times = (f"{first_word(q)[1]:.2f}" for q in (8, 16, 64))
            row(f"{name}'s first word over a new ring: q = 8; 16; 64", "; ".join(times))


TABLES = {
    "throughput": throughput,
    "schedules": schedules,
    "soft_input": soft_input,
    "lengths": lengths,
    "rings": rings,
    "precision": precision,
    "waits": against.waits,
    "latency": latency,
    "rare": rare.main,
    "distance": distance.main,
}


def describe_machine() -> None:
    _, target, features = cpu_target.target_context.codegen().magic_tuple()
    processor = platform.processor()
    info = Path("/proc/cpuinfo")
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(": ")[2]
    vectors = next((name for name in ("avx512f", "avx2", "neon") if f"+{name}" in features), "other vectors")
    packages = ", ".join(f"{package} {version(package)}" for package in ("numba", "numpy", "ldpc"))
    print(f"{processor}, compiled for {target} ({vectors})")
    print(f"Python {platform.python_version()}, {packages}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--quick", action="store_true", help="the first three tables alone")
    choice.add_argument("--only", nargs="+", choices=TABLES, help="these tables alone")
    choice.add_argument("--against", metavar="COMMIT", help="the ordinary cases, here and at that commit")
    options = parser.parse_args()
    describe_machine()
    if options.against:
        against.ordinary(options.against)
        return
    names = options.only or list(TABLES)
    for name in names[:3] if options.quick else names:
        if name in ("rare", "distance"):  # these start with no blank line
            print()
        TABLES[name]()


if __name__ == "__main__":
    main()
