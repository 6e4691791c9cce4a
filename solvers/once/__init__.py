"""The methods for `once`."""

from dataclasses import replace

from ...models import Once, attach
from ...models.common.options import Option
from ..core.method import MILP, Method, reference
from ..policies.control_options import ASSIGNMENT, target, weight
from .sizes import if_beyond_memory, if_beyond_proof, is_beyond_proof

_ROUTE = Option(
    "route",
    str,
    "auto",
    "`prices` treats any run as a long one, for cross-checks",
    ("auto", "prices"),
)
_BASELINE = (
    Option(
        "spend",
        str,
        "savings",
        "what a worker may spend: all that it has saved, or one slot's budget",
        ("savings", "slot"),
    ),
    Option(
        "head_start",
        float,
        None,
        "for the paper's score, queues start at OCP's θ for this V (default: empty)",
        positive=True,
    ),
)

METHODS = (
    reference(
        "exact",
        "the best plan in hindsight; on a long run, a plan close to a bound",
        "crowdopt.solvers.once.hindsight:solve_exact",
        options=(_ROUTE,),
        refusal=if_beyond_memory,
        too_slow=is_beyond_proof,
    ),
    replace(MILP, refusal=if_beyond_proof),
    reference("bound", "the LP over time averages", "crowdopt.solvers.once.averages:solve_bound"),
    Method(
        "ocp",
        "the Online Control Policy, clipped to the real limits",
        "crowdopt.solvers.once.policies:run_ocp",
        guarantee="Theorem 1: bounded queues; within D/V in the limit",
        options=(weight(30.0), target("theta", 21), ASSIGNMENT),
        online=True,
    ),
    Method(
        "focp",
        "the Fair Online Control Policy, clipped to the real limits",
        "crowdopt.solvers.once.policies:run_focp",
        guarantee="Theorem 2: bounded queues; within D'/V in the limit",
        options=(weight(30.0), target("kappa", 36), ASSIGNMENT),
        online=True,
    ),
    Method(
        "pacing",
        "our own policy: prices on budgets and queues, learnt as the run goes",
        "crowdopt.solvers.once.pacing:run_pacing",
        online=True,
    ),
    Method(
        "greedy",
        "workers take the best waiting tasks that their savings allow",
        "crowdopt.solvers.once.baselines:greedy",
        options=_BASELINE,
        online=True,
    ),
    Method(
        "random",
        "workers take waiting tasks at random, within their savings",
        "crowdopt.solvers.once.baselines:at_random",
        options=_BASELINE,
        online=True,
        randomised=True,
    ),
)

attach(
    Once,
    methods=METHODS,
    online_loop="crowdopt.solvers.once.world:World",
    online_controllers={
        "ocp": "crowdopt.solvers.once.controller:Ocp",
        "focp": "crowdopt.solvers.once.controller:Focp",
        "pacing": "crowdopt.solvers.once.pacing:Pacing",
    },
)
