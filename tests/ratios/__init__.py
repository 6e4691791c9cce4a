"""Algorithms whose worst case is known, to hold `stress` against."""

import math
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"


class Known(NamedTuple):
    """`truth` is the tight ratio under the settings, or the kind of fault."""

    problem: str
    method: str
    truth: float | str
    settings: dict

    @property
    def claim(self):
        """The search has done its job once this is broken."""
        if isinstance(self.truth, str):
            return None
        return 5 if self.truth == math.inf else 0.98 * self.truth

    def is_found_by(self, found):
        if isinstance(self.truth, str):
            return found.finding == self.truth
        assert found.finding == "ratio" and found.ratio <= self.truth * (1 + 1e-9), found
        return found.violated


def _knapsack(name, truth, **settings):
    return Known("gap", f"{HERE / 'knapsack.py'}:{name}", truth, settings)


def _own(problem, method, truth, **settings):
    return Known(str(HERE / problem), method, truth, settings)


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
    "matching": _own("restricted.py:Matching", "heaviest-first", 2),
    "coverage": _own("restricted.py:TwoUsers", "by-density", 4 / 3),
    "budgeted-coverage": _own(EXAMPLES / "coverage.py", "by-density", math.inf),
    "least-loaded": _own(EXAMPLES / "balance.py", "least-loaded", 3, workers=3),
    "list-scheduling": _own("scheduling.py:Identical", "list-scheduling", 5 / 3, workers=3),
    "longest-first-2": _own("scheduling.py:Identical", "longest-first", 7 / 6, workers=2),
    "longest-first-3": _own("scheduling.py:Identical", "longest-first", 11 / 9, workers=3),
    "fastest-worker": _own(EXAMPLES / "balance.py", "fastest-worker", 4, workers=4),
    "vertex-cover": _own("covering.py:VertexCover", "local-ratio", 2),
    "set-cover": _own("covering.py:SetCover", "cheapest-per-element", 11 / 6, elements=3),
    "min-knapsack": _own("covering.py:MinKnapsack", "prefix-and-one", 2),
    "max-cut": _own("splitting.py:MaxCut", "greedy", 2),
    "bin-packing": _own("splitting.py:BinPacking", "first-fit-decreasing", 3 / 2),
    "best-fit": _own("splitting.py:BinPacking", "best-fit-decreasing", 3 / 2),
    "next-fit": _own("splitting.py:BinPacking", "next-fit", 5 / 3, items=6),
    "prefix_or_next": _knapsack("prefix_or_next", 2, agents=1),
    "differencing": _own("scheduling.py:Identical", "differencing", 7 / 6, workers=2),
    "multifit": _own("scheduling.py:Identical", "multifit", 8 / 7, workers=2),
    "covering-list": _own("scheduling.py:MachineCovering", "list-scheduling", 3, workers=3),
    "covering-longest": _own("scheduling.py:MachineCovering", "longest-first", 6 / 5, workers=2),
}
