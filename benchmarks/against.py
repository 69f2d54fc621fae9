"""This checkout against another commit. Each has a process of its own, and the two take turns."""

import contextlib
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cases
from tables import header, row

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "4752097"
FIRST_WORD = """
import time, leenb
code = leenb.peg_code({q}, 256, leenb.Ensemble.regular(3, 6), seed=1)
ready = time.process_time()
leenb.{decoder}().decode(code, leenb.LeeChannel({q}, 0.05), [1] + [0] * 255)
print(ready, time.process_time())
"""


class Timing(NamedTuple):
    """One answer of `cases.serve`."""

    seconds: float
    half_width: float


@contextlib.contextmanager
def checkout(commit: str) -> Iterator[Path | None]:
    """A temporary folder with the package as it was at a commit. None, with a message, if git does not have it."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "leenb.zip")
        command = ["git", "archive", f"--output={archive}", "--end-of-options", commit, "leenb"]
        try:
            subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            print(f"\nNot compared with {commit}: that needs git, and a clone whose history has that commit.")
            yield None
            return
        with zipfile.ZipFile(archive) as files:
            files.extractall(folder)
        yield Path(folder)


def first_word(tree: Path, decoder: str, q: int, cache: str) -> tuple[float, float]:
    """In a new process, the CPU seconds to the first decoded word: from its start, and from having the code."""
    command = [sys.executable, "-c", FIRST_WORD.format(decoder=decoder, q=q)]
    output = subprocess.check_output(command, cwd=tree, env=_environment(tree) | {"NUMBA_CACHE_DIR": cache})
    ready, done = map(float, output.split())
    return done, done - ready


def waits() -> None:
    """The two waits that a reader meets, here and in the release."""
    with checkout(RELEASE) as release:
        trees = [ROOT, release] if release else [ROOT]
        header("Wait", "Seconds", f"At {RELEASE}", "Ratio", "Half-width", f"At {RELEASE}")
        with _workers(trees) as workers:
            for name in cases.THRESHOLDS:
                best = [min(timings) for timings in _in_turns(workers, name, rounds=2)]
                widths = [f"{timing.half_width:.5f}" for timing in best] + ["–"]
                row(name, *_compared([timing.seconds for timing in best]), *widths[:2])
        cold = [_cold_word(tree) for tree in trees]
        row("From starting Python to SMP's first word, cold cache", *_compared(cold), "", "")


def ordinary(commit: str) -> None:
    """Every ordinary case, here and at the commit. The noise is how far the next best round was from the best."""
    with checkout(commit) as other:
        if other is None:
            sys.exit(1)
        header("Case", "CPU seconds", f"At {commit}", "Ratio", "Noise")
        with _workers([ROOT, other]) as workers:
            for name in cases.ORDINARY:
                ranked = [sorted(timings) for timings in _in_turns(workers, name, rounds=5)]
                noise = max(second.seconds / best.seconds - 1 for best, second, *_ in ranked)
                row(name, *_compared([timings[0].seconds for timings in ranked]), f"{noise:.0%}")


def _cold_word(tree: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        seconds, _ = first_word(tree, "SMP", 7, cache)
    return seconds


def _compared(seconds: list[float]) -> list[str]:
    """Ours, theirs and the ratio."""
    if len(seconds) == 1:
        return [f"{seconds[0]:.3f}", "–", "–"]
    ours, theirs = seconds
    return [f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}"]


def _environment(tree: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree)}


@contextlib.contextmanager
def _workers(trees: list[Path]) -> Iterator[list[subprocess.Popen[str]]]:
    """For each tree, a process that times cases with that tree's package."""
    command = [sys.executable, cases.__file__]
    with contextlib.ExitStack() as stack:
        workers = []
        for tree in trees:
            pipe = subprocess.PIPE
            worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=_environment(tree))
            workers.append(stack.enter_context(worker))
        yield workers


def _in_turns(workers: list[subprocess.Popen[str]], name: str, rounds: int) -> list[list[Timing]]:
    """Each worker's timings of one case."""
    timings: list[list[Timing]] = [[] for _ in workers]
    for _ in range(rounds):
        for worker, own in zip(workers, timings, strict=True):
            print(name, file=worker.stdin, flush=True)
            answer = worker.stdout.readline()
            if not answer:
                sys.exit(f"The case {name!r} failed: see the error above.")
            own.append(Timing(*map(float, answer.split())))
    return timings
