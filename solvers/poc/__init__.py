"""The methods for `poc`."""

from dataclasses import replace
from math import prod

from ...models.poc.instance import PocInstance
from ..control.control_options import ASSIGNMENT, target, weight
from ..running.method import MILP, Method, reference

_MOST_VARIABLES = 250_000
_V = weight(100.0)


def _if_too_large(instance: PocInstance) -> str | None:
    if (size := prod(instance.shape)) <= _MOST_VARIABLES:
        return None
    return (
        f"slots × phones × types is {size:,}, and a proof in hindsight is within reach up to "
        f"{_MOST_VARIABLES:,}; use the method `bound`"
    )


METHODS = (
    reference(
        "exact", "the best plan in hindsight", "poc.hindsight:solve_exact", refusal=_if_too_large
    ),
    replace(MILP, refusal=_if_too_large),
    reference("bound", "the LP over blocks of time; also ρ*", "poc.hindsight:solve_bound"),
    Method(
        "poc",
        "the Profit Optimal online Control algorithm",
        "poc.policies:run_poc",
        guarantee="Theorem 1: bounded queues; within B̃/V in the limit",
        options=(_V, target("theta", 25), ASSIGNMENT),
    ),
    Method(
        "greedy",
        "admits, buys and allocates all it can, with queues of POC's size",
        "poc.policies:run_greedy",
        options=(_V,),
    ),
    Method(
        "random",
        "buys and allocates at random, with queues of POC's size",
        "poc.policies:run_random",
        options=(_V,),
        randomised=True,
    ),
)
