"""Prints the processor seconds of users' online policies, beside the built-in's."""

import copy
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from ...instances import generate
from ...models import Instance
from ...models.common.options import resolve
from ...solvers import online
from ...solvers.core.method import Run
from ...solvers.core.registry import find_method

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


def seconds(instance: Instance, policy: Any) -> float:
    """The least of a few runs. Each covers what `seconds` does for a newly read instance.

    `solve` would give elapsed time, which varies with the load on the machine.
    """
    method = find_method(instance.definition, policy)
    solver, times = method.load(), []
    for _ in range(REPEATS):
        run = Run(options=resolve(method.options, {}, "option"))
        fresh = copy.copy(instance)  # Without the array views that earlier runs have cached.
        start = time.process_time()
        answer = solver(fresh, run)
        times.append(time.process_time() - start)
        if answer.invalid:
            raise AssertionError(answer.message)
    return min(times)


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
