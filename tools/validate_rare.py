"""Check `estimate_bler` against plain counts and exact values: python -m tools.validate_rare [--seed 1 ...].

The counts are read from a store that ships with the package, and are run only where it lacks them. The
estimates are made afresh. The exit status is 1 if under 90% of the intervals hold, or if an estimate that is
marked reliable is off by more than 3 times.
"""

import argparse
import itertools
import math
import sys
from pathlib import Path
from typing import NamedTuple

import leenb
from leenb.rare import estimate_bler
from tools import rare_cases

COUNTS = Path(__file__).parents[1] / "leenb" / "data" / "rare_counts.sqlite"


def holds(estimate: leenb.Estimate, truth: float, limits: tuple[float, float]) -> bool:
    """Whether the gap is within the estimate's interval. A count has its own, and the two add in quadrature."""
    if not estimate.bler > 0 or not estimate.interval[0] > 0:
        return estimate.interval[0] <= truth <= estimate.interval[1]
    side = int(truth > estimate.bler)
    reach = math.hypot(math.log(estimate.interval[side] / estimate.bler), math.log(limits[1 - side] / truth))
    return abs(math.log(truth / estimate.bler)) <= reach


class Outcome(NamedTuple):
    """A case's estimate beside its truth."""

    case: rare_cases.Case
    estimate: leenb.Estimate
    truth: float
    limits: tuple[float, float]  # the truth's own interval

    @property
    def held(self) -> bool:
        return holds(self.estimate, self.truth, self.limits)

    @property
    def is_inside(self) -> bool:
        """Whether the interval holds the truth even if a count is taken as exact."""
        low, high = self.estimate.interval
        return low <= self.truth <= high

    @property
    def ratio(self) -> float:
        return self.estimate.bler / self.truth

    @property
    def factor_off(self) -> float:
        return max(self.ratio, 1 / self.ratio) if self.ratio else math.inf


def run_case(case: rare_cases.Case, given: argparse.Namespace) -> Outcome:
    setting = case.code, case.channel, case.decoder
    shared = {"workers": given.workers, "progress": False}
    estimate = estimate_bler(
        *setting, seed=given.seed, max_decodes=given.decodes, store=given.store, **shared
    )
    if not case.errors:
        return Outcome(case, estimate, case.exact, (case.exact, case.exact))
    point = leenb.simulate(*setting, max_errors=case.errors, max_frames=None, seed=1, store=COUNTS, **shared)
    return Outcome(case, estimate, point.bler, point.interval)


def table_row(outcome: Outcome) -> str:
    case = outcome.case
    family, _, level = case.channel.describe()
    if isinstance(case.channel, leenb.ConstantWeightChannel):
        noise = f"weight {case.channel.weight}"
    else:
        noise = f"{family.removesuffix(' channel')}, {level:.3g}"
    low, high = outcome.estimate.interval
    cells = [
        f"{case.name}, Z_{case.code.q}, n = {case.code.n}",
        noise,
        case.decoder.name.removesuffix(" (reconstruction)"),
        f"{outcome.truth:.2e}",
        str(case.errors or "exact"),
        f"{outcome.estimate.bler:.2e}",
        f"{low:.1e} to {high:.1e}",
        f"{outcome.ratio:.2f}",
        "yes" if outcome.held else "**no**",
        "yes" if outcome.estimate.reliable else "**no**",
    ]
    return f"| {' | '.join(cells)} |"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=1, help="of the estimates (%(default)d)")
    parser.add_argument("--decodes", type=int, default=600_000, help="for each estimate (%(default)d)")
    parser.add_argument("--first", type=int, help="stop after so many cases")
    parser.add_argument("--decoder", metavar="CLASS", help="only the cases of one decoder, such as PreciseBP")
    parser.add_argument("--workers", type=int, help="threads (all cores)")
    parser.add_argument("--store", type=Path, help="keep the estimates here, to resume")
    given = parser.parse_args(arguments)
    cases = itertools.chain(rare_cases.exact(), rare_cases.counted())
    chosen = (case for case in cases if given.decoder in (None, type(case.decoder).__name__))
    print("| Code | Channel | Decoder | Truth | Errors | Estimate | Interval | Ratio | Holds | Reliable |")
    print("|---" * 10 + "|")
    outcomes = []
    for case in itertools.islice(chosen, given.first):
        outcomes.append(run_case(case, given))
        print(table_row(outcomes[-1]), flush=True)
    if not outcomes:
        parser.error("no case is left: check --decoder and --first")
    holding = sum(outcome.held for outcome in outcomes)
    inside = sum(outcome.is_inside for outcome in outcomes)
    reliable = [outcome for outcome in outcomes if outcome.estimate.reliable]
    worst = max((outcome.factor_off for outcome in reliable), default=1)
    print(
        f"\nOf {len(outcomes)} intervals, {holding} hold the truth, and {inside} do so if counts are taken as exact."
    )
    print(
        f"{len(reliable)} estimates are marked reliable, and the worst of those is off by {worst:.2f} times."
    )
    return int(holding < 0.9 * len(outcomes) or worst > 3)


if __name__ == "__main__":
    sys.exit(main())
