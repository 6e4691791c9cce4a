"""The methods for `once`."""

from dataclasses import replace

from ...models.once.instance import OnceInstance
from ..control.control_options import ASSIGNMENT, target, weight
from ..running.method import MILP, Method, reference

_MOST_CHANCES = 250_000


def _if_too_large(instance: OnceInstance) -> str | None:
    if (size := instance.chance_count) <= _MOST_CHANCES:
        return None
    return (
        f"its plan in hindsight has {size:,} variables, and a proof is within reach up to "
        f"{_MOST_CHANCES:,}; use the method `bound`"
    )


METHODS = (
    reference(
        "exact", "the best plan in hindsight", "once.hindsight:solve_exact", refusal=_if_too_large
    ),
    replace(MILP, refusal=_if_too_large),
    reference("bound", "the LP over time averages", "once.averages:solve_bound"),
    Method(
        "ocp",
        "the Online Control Policy, clipped to the real limits",
        "once.policies:run_ocp",
        guarantee="Theorem 1: bounded queues; within D/V in the limit",
        options=(weight(30.0), target("theta", 21), ASSIGNMENT),
    ),
    Method(
        "focp",
        "the Fair Online Control Policy, clipped to the real limits",
        "once.policies:run_focp",
        guarantee="Theorem 2: bounded queues; within D'/V in the limit",
        options=(weight(30.0), target("kappa", 36), ASSIGNMENT),
    ),
    Method(
        "greedy",
        "workers take the best waiting tasks that their savings allow",
        "once.baselines:greedy",
    ),
    Method(
        "random",
        "workers take waiting tasks at random, within their savings",
        "once.baselines:at_random",
        randomised=True,
    ),
)
