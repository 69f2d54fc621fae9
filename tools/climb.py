"""Make what chapter 12 reads from leenb/data: the designed codes, and the curves of the climb.

A file that exists is kept, and a curve carries on from its stored counts. Delete a file to make it again.
"""

import argparse
from pathlib import Path

import numpy as np

import leenb
from leenb import BP, LayeredBP

DATA = Path(leenb.__file__).with_name("data")
DESIGNS = {7: 0.20, 8: 0.22}  # the δ that each ring's code is designed for
DEEPER = {
    (7, 3),
    (7, 4),
}  # the rings and rungs whose curves go on for another decade, to show the error floor


def designed(q: int) -> leenb.Code:
    path = DATA / f"z{q}_n256.alist"
    if not path.exists():
        leenb.write_code(leenb.optimise_code(q, 256, 0.5, DESIGNS[q], seed=1), path)
    return leenb.read_code(path, assume_ring=True)


def rungs(q: int) -> list[tuple[leenb.Code, leenb.Decoder]]:
    """The code and the decoder of each step."""
    regular = leenb.peg_code(q, 256, leenb.Ensemble.regular(3, 6), seed=1)
    patient = LayeredBP(30, restarts=200)
    return [
        (regular, BP()),
        (regular, LayeredBP()),
        (regular, patient),
        (designed(q).relabel(q, seed=1), patient),
        (designed(q), patient),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--target", type=float, default=1e-4, help="a curve ends at its first rate below this"
    )
    parser.add_argument("--errors", type=int, default=100, help="a point ends at this many errors")
    parser.add_argument("--frames", type=int, default=2_000_000, help="or after this many frames")
    given = parser.parse_args()
    limits = {"max_errors": given.errors, "max_frames": given.frames, "store": DATA / "near_the_bound.sqlite"}
    for q, delta in DESIGNS.items():
        for rung, (code, decoder) in enumerate(rungs(q)):
            target = given.target / 10 if (q, rung) in DEEPER else given.target
            for level in np.arange(delta + 0.08, 0.1, -0.01):
                point = leenb.simulate(code, leenb.LeeChannel(q, level), decoder, seed=2, **limits)
                print(point, flush=True)
                if point.bler < target:
                    break


if __name__ == "__main__":
    main()
