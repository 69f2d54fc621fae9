"""Make or extend the stored estimates of chapter 13: python -m tools.rare_results [--scale 2 ...].

Work that the file holds is never done again, so a larger `--scale` adds runs to each estimate.
"""

import argparse
from pathlib import Path

import leenb

STORE = Path(__file__).parents[1] / "leenb" / "data" / "rare_estimates.sqlite"
SEED = 1
POPULATION = 64
# For the (3,6) PEG codes of chapter 7, the decodes at each δ. Points whose runs scatter widely have more.
POINTS = {
    ("SMP", 5): dict.fromkeys((0.015, 0.002, 0.0002), 550_000),
    ("SMP", 7): {0.035: 1_650_000} | dict.fromkeys((0.02, 0.01, 0.003, 0.001), 550_000),
    ("SMP", 8): dict.fromkeys((0.015, 0.002, 0.0002), 550_000),
    ("BP", 5): {0.08: 1_100_000, 0.05: 1_650_000, 0.02: 1_650_000},
    ("BP", 7): {0.13: 1_650_000, 0.1: 2_750_000, 0.08: 1_650_000, 0.05: 3_300_000},
    ("BP", 8): {0.15: 1_650_000, 0.11: 2_750_000, 0.06: 1_650_000, 0.03: 1_100_000, 0.02: 800_000},
    ("PreciseBP", 5): {0.08: 800_000, 0.02: 800_000},
    ("PreciseBP", 7): {0.13: 800_000, 0.08: 1_100_000, 0.05: 2_150_000},
    ("PreciseBP", 8): {0.15: 800_000, 0.11: 1_650_000, 0.06: 1_100_000, 0.03: 900_000},
}
OTHER_POINTS = {"SMP": 550_000, "BP": 1_650_000, "PreciseBP": 1_650_000}  # the decodes at any other δ
WEIGHTS = 360, 350, 340, 330, 325, 320, 315, 310  # at which the moderate-density code is counted


def setting(name: str, q: int, delta: float) -> tuple[leenb.Code, leenb.LeeChannel, leenb.Decoder]:
    """The code, channel and decoder of one point."""
    code = leenb.peg_code(q, 256, leenb.Ensemble.regular(3, 6), seed=SEED)
    return code, leenb.LeeChannel(q, delta), getattr(leenb, name)()


def estimate_curve(name: str, q: int, given: argparse.Namespace) -> None:
    for delta in given.deltas or POINTS[name, q]:
        decodes = POINTS[name, q].get(delta, OTHER_POINTS[name])
        estimate = leenb.estimate_bler(
            *setting(name, q, delta),
            seed=SEED,
            max_decodes=round(given.scale * decodes),
            population=POPULATION,
            workers=given.workers,
            store=given.store,
        )
        print(estimate, flush=True)


def count_mdpc(given: argparse.Namespace) -> None:
    code = leenb.mdpc_code(4, 4999, 15, seed=SEED)
    points = leenb.sweep(
        code,
        [leenb.ConstantWeightChannel(4, code.n, weight) for weight in WEIGHTS],
        leenb.LSF(max_iterations=10),
        seed=SEED,
        max_frames=round(given.scale * 15_000),
        max_errors=30,
        workers=given.workers,
        store=given.store,
    )
    print(*points, sep="\n")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--scale", type=float, default=1, help="of the work at each point (1)")
    parser.add_argument("--only", nargs="+", metavar="CURVE", help="such as SMP7, PreciseBP8 or MDPC (all)")
    parser.add_argument("--deltas", type=float, nargs="+", help="other points of those curves")
    parser.add_argument("--workers", type=int, help="threads (all cores)")
    parser.add_argument("--store", type=Path, default=STORE, help="the file (the one in the package)")
    given = parser.parse_args(arguments)
    curves = [f"{name}{q}" for name, q in POINTS] + ["MDPC"]
    chosen = set(given.only or curves)
    unknown = chosen - set(curves)
    if unknown:
        parser.error(f"--only takes {', '.join(curves)}, got {', '.join(sorted(unknown))}")
    try:
        for name, q in POINTS:
            if f"{name}{q}" in chosen:
                estimate_curve(name, q, given)
        if "MDPC" in chosen:
            count_mdpc(given)
    except (ValueError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
