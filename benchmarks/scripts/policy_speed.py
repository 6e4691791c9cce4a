"""Prints the seconds of users' online policies at the papers' scale, beside the built-in's."""

import copy
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ...instances import generate
from ...models import Instance
from ...solvers import online, solve

REPEATS = 3
EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'poc_policy.py'}:my_poc"
NOTHING = online(lambda state: None)
NO_TASKS = online(lambda state: np.zeros(len(state.arrays.worker)))
NO_TIME = online(lambda state: {"allocated": np.zeros(state.arrays.backlog.shape)})
# For each policy, the most that it may cost, if there is a target.
CASES: tuple[tuple[str, dict[str, Any], str, dict[str, Any]], ...] = (
    (
        "poc",
        {"phones": 100, "slots": 10_000},
        "poc",
        {"nothing": (NOTHING, 5), "zeros": (NO_TIME, None), "POC in NumPy": (EXAMPLE, 20)},
    ),
    (
        "once",
        {"workers": 30, "slots": 2_000},
        "ocp",
        {"nothing": (NOTHING, 5), "zeros": (NO_TASKS, None)},
    ),
)


def seconds(instance: Instance, method: Any) -> float:
    """The least of a few runs. A copy lacks the array views that earlier runs have cached."""
    results = [solve(copy.copy(instance), method) for _ in range(REPEATS)]
    if invalid := [result for result in results if result.status == "invalid"]:
        raise AssertionError(invalid[0].message)
    return min(result.seconds for result in results if result.seconds is not None)


def main() -> int:
    met = True
    for problem, size, ours, policies in CASES:
        instance = generate(problem, **size)
        own = seconds(instance, ours)
        print(f"{problem} {size}\n  {ours:<14}{own:7.3f} s")
        for name, (policy, most) in policies.items():
            taken = seconds(instance, policy)
            target = f", at most {most}" if most else ""
            print(f"  {name:<14}{taken:7.3f} s{taken / own:6.1f} times{target}")
            met &= most is None or taken <= most * own
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
