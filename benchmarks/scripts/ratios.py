"""Prints each known worst case beside what `stress` finds at its default effort."""

import argparse
import math
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from .. import WorstCase, stress

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"


class Known(NamedTuple):
    """`truth` is the tight ratio under the settings, or the kind of fault."""

    problem: str
    method: str
    truth: float | str
    settings: dict[str, Any]

    @property
    def claim(self) -> float | None:
        """The search has done its job once this is broken."""
        if isinstance(self.truth, str):
            return None
        return 5 if self.truth == math.inf else 0.98 * self.truth

    def is_found_by(self, found: WorstCase) -> bool:
        if isinstance(self.truth, str):
            return found.finding == self.truth
        if found.ratio is None or found.ratio > self.truth * (1 + 1e-9):
            raise AssertionError(f"the true ratio is {self.truth}, but stress reports: {found}")
        return found.violated


def _knapsack(name: str, truth: float | str, **settings: int) -> Known:
    return Known("gap", f"{HERE / 'knapsack_methods.py'}:{name}", truth, settings)


def _textbook(problem: str, method: str, truth: float, **settings: int) -> Known:
    return Known(f"{HERE / 'textbook_problems.py'}:{problem}", method, truth, settings)


def _example(file: str, method: str, truth: float, **settings: int) -> Known:
    return Known(str(EXAMPLES / file), method, truth, settings)


KNOWN = {
    "by_value": _knapsack("by_value", math.inf, agents=1),
    "eight_best": _knapsack("eight_best", math.inf, agents=1),
    "density_or_single": _knapsack("density_or_single", 2, agents=1),
    "one_guess": _knapsack("one_guess", 2, agents=1),
    "two_guesses": _knapsack("two_guesses", 3 / 2, agents=1),
    "three_agents_only": _knapsack("three_agents_only", "crash"),
    "divides_by_weight": _knapsack("divides_by_weight", "crash"),
    "loose_capacity": _knapsack("loose_capacity", "invalid", agents=1),
    "never_returns": _knapsack("never_returns", "hang"),
    "oca": Known("office", "oca", 2, {}),
    "oca-greedy": Known("gap", "oca-greedy", 3, {}),
    "matching": _textbook("Matching", "heaviest-first", 2),
    "coverage": _textbook("TwoUsers", "by-density", 4 / 3),
    "budgeted-coverage": _example("coverage.py", "by-density", math.inf),
    "least-loaded": _example("balance.py", "least-loaded", 3, workers=3),
    "list-scheduling": _textbook("Identical", "list-scheduling", 5 / 3, workers=3),
    "longest-first-2": _textbook("Identical", "longest-first", 7 / 6, workers=2),
    "longest-first-3": _textbook("Identical", "longest-first", 11 / 9, workers=3),
    "fastest-worker": _example("balance.py", "fastest-worker", 4, workers=4),
    "vertex-cover": _textbook("VertexCover", "local-ratio", 2),
    "set-cover": _textbook("SetCover", "cheapest-per-element", 11 / 6, elements=3),
    "min-knapsack": _textbook("MinKnapsack", "prefix-and-one", 2),
    "max-cut": _textbook("MaxCut", "greedy", 2),
    "bin-packing": _textbook("BinPacking", "first-fit-decreasing", 3 / 2),
    "best-fit": _textbook("BinPacking", "best-fit-decreasing", 3 / 2),
    "next-fit": _textbook("BinPacking", "next-fit", 5 / 3, items=6),
    "prefix_or_next": _knapsack("prefix_or_next", 2, agents=1),
    "differencing": _textbook("Identical", "differencing", 7 / 6, workers=2),
    "multifit": _textbook("Identical", "multifit", 8 / 7, workers=2),
    "covering-list": _textbook("MachineCovering", "list-scheduling", 3, workers=3),
    "covering-longest": _textbook("MachineCovering", "longest-first", 6 / 5, workers=2),
}


def row_of(name: str, seeds: int) -> str:
    known = KNOWN[name]
    runs = [
        stress(known.problem, known.method, ratio=known.claim, seed=seed, **known.settings)
        for seed in range(seeds)
    ]
    ratios = [run.ratio for run in runs if run.ratio]
    truth = known.truth if isinstance(known.truth, str) else f"{known.truth:.4g}"
    found = f"{min(ratios):.4g} to {max(ratios):.4g}" if ratios else runs[0].finding
    hits, seconds = sum(map(known.is_found_by, runs)), median(run.seconds for run in runs)
    return f"| {name} | {truth} | {hits} of {len(runs)} | {found} | {seconds:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser("ratios", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of: {', '.join(KNOWN)}")
    parser.add_argument("--seeds", type=int, default=10)
    given = parser.parse_args()
    if unknown := [name for name in given.cases if name not in KNOWN]:
        parser.error(f"no case is named {unknown[0]}; choose from {', '.join(KNOWN)}")
    if given.seeds < 1:
        parser.error("--seeds must be at least 1")
    print("| Method | Truth | Seeds that find it | Found | Median seconds |\n|---|---|---|---|---|")
    for name in given.cases or KNOWN:
        print(row_of(name, given.seeds), flush=True)


if __name__ == "__main__":
    main()
