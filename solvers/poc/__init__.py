"""The methods for `poc`."""

from dataclasses import replace
from math import prod

from ...models import Poc, attach
from ...models.common.options import Option
from ...models.poc.instance import PocInstance
from ..core.method import MILP, Method, reference
from ..policies.control_options import ASSIGNMENT, target, weight

# Up to this many slots × phones × types, an LP with a variable for each takes seconds.
_MOST_VARIABLES = 250_000
# The LP over periods has a few dozen variables for each phone and type.
_MOST_QUEUES = 100_000
_V = weight(100.0)
_QUEUE_CAP = Option(
    "queue_cap",
    str,
    "bound",
    "queues stop at POC's bound (Eq. 26), at one slot's most arrivals, or never",
    ("bound", "arrivals", "none"),
)
_ZERO_WEIGHT = Option(
    "zero_weight",
    str,
    "idle",
    "whether the closed form serves a type whose weight in Eq. 24 is exactly 0",
    ("idle", "serve"),
)
_SPEND = Option(
    "spend",
    str,
    "waiting",
    "gives time to waiting requests only, or to empty queues too",
    ("waiting", "always"),
)
_ROUTE = Option("route", str, "auto", "the route to prefer, for cross-checks", ("auto", "periods"))


def is_large(instance: PocInstance) -> bool:
    """Whether a model with a variable for each slot, phone and type is out of reach."""
    return prod(instance.shape) > _MOST_VARIABLES


def _if_too_large(instance: PocInstance) -> str | None:
    if not is_large(instance):
        return None
    return (
        f"slots × phones × types is {prod(instance.shape):,}, and the plain model is within reach "
        f"up to {_MOST_VARIABLES:,}; use the method `exact` or `bound`"
    )


def _if_too_wide(instance: PocInstance) -> str | None:
    if (queues := prod(instance.shape[1:])) <= _MOST_QUEUES or not is_large(instance):
        return None
    return (
        f"phones × types is {queues:,}, and a plan in hindsight is within reach up to "
        f"{_MOST_QUEUES:,}; use the method `bound`"
    )


METHODS = (
    reference(
        "exact",
        "the best plan in hindsight",
        "crowdopt.solvers.poc.hindsight:solve_exact",
        options=(_ROUTE,),
        refusal=_if_too_wide,
        too_slow=is_large,
    ),
    replace(MILP, refusal=_if_too_large),
    reference(
        "bound", "the LP over blocks of time; also ρ*", "crowdopt.solvers.poc.hindsight:solve_bound"
    ),
    Method(
        "pacing",
        "our online policy: keeps seconds for the best requests, and buys what it can use",
        "crowdopt.solvers.poc.pacing:run_pacing",
        online=True,
    ),
    Method(
        "poc",
        "the Profit Optimal online Control algorithm",
        "crowdopt.solvers.poc.policies:run_poc",
        guarantee="Theorem 1: bounded queues; within B̃/V in the limit",
        options=(_V, target("theta", 25), ASSIGNMENT, _ZERO_WEIGHT),
        online=True,
    ),
    Method(
        "greedy",
        "admits, buys and allocates all it can, by default with queues of POC's size",
        "crowdopt.solvers.poc.policies:run_greedy",
        online=True,
        options=(_V, _QUEUE_CAP, _SPEND),
    ),
    Method(
        "random",
        "buys and allocates at random, with queues of POC's size",
        "crowdopt.solvers.poc.policies:run_random",
        online=True,
        options=(_V, _SPEND),
        randomised=True,
    ),
)

attach(
    Poc,
    methods=METHODS,
    online_loop="crowdopt.solvers.poc.world:World",
    online_controllers={
        "poc": "crowdopt.solvers.poc.controller:Poc",
        "pacing": "crowdopt.solvers.poc.pacing:Pacing",
    },
)
