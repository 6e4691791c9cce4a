"""Prints the processor seconds of users' policies, as multiples of the built-in policy's."""

import copy
import sys
import time
from pathlib import Path

import numpy as np

from crowdopt.instances import generate
from crowdopt.models.common.options import resolve
from crowdopt.solvers import online
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.core.registry import find_method

REPEATS = 3
EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'poc_policy.py'}:my_poc"
NOTHING = online(lambda state: None)
NO_TASKS = online(lambda state: np.zeros(len(state.arrays.worker)))
NO_TIME = online(lambda state: {"allocated": np.zeros(state.arrays.backlog.shape)})
# For each policy, the most that it may cost, if there is a target.
CASES = (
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


def seconds(instance, method):
    """The least of a few runs. Each covers what `seconds` does for a newly read instance."""
    method = find_method(instance.definition, method)
    solver, times = method.load(), []
    for _ in range(REPEATS):
        run = Run(options=resolve(method.options, {}, "option"))
        fresh = copy.copy(instance)  # Without the array views that earlier runs have cached.
        start = time.process_time()
        answer = solver(fresh, run)
        times.append(time.process_time() - start)
        assert not answer.invalid, answer.message
    return min(times)


def main():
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
