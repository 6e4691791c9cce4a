"""The methods for `gap`, `office` and any other problem of `AssignmentInstance`s."""

from ...models import Gap, Office, attach
from ...models.assignment import AssignmentInstance
from ...models.common.options import Option
from ..core.method import EFFORT, MILP, Method, reference

__all__ = ["FIND_CONFLICT", "METHODS", "QUICK_OPTIMUM"]


def _unless_jobs_are_optional(instance: AssignmentInstance) -> str | None:
    if instance.parameters.get("assign") == "exactly_once":
        return "it may leave jobs unassigned, so it needs assign=at_most_once"
    return None


def _unless_packing(instance: AssignmentInstance) -> str | None:
    if instance.sense != "max" or _unless_jobs_are_optional(instance):
        return "it fills one knapsack an agent, so it needs sense=max and assign=at_most_once"
    return None


_ROUTE = Option(
    "route",
    str,
    "auto",
    "the route to prefer, for cross-checks",
    ("auto", "bundles", "tree", "milp", "merged"),
)
_ENUMERATE = Option(
    "enumerate",
    int,
    0,
    "the greedy also starts from every set of up to this many jobs",
    minimum=0,
    maximum=3,
)
_BLIND = Option("blind", bool, False, "agents choose unaware of each other; a job counts once")
_KEEPER = Option(
    "keeper",
    str,
    "best",
    "who keeps a job that several blind agents took: the best at it, or the first",
    ("best", "first"),
)

METHODS = (
    reference(
        "exact",
        "the fastest proof for the instance's structure",
        "crowdopt.solvers.assignment.methods:solve_exact",
        options=(_ROUTE,),
        stand_in="crowdopt.solvers.assignment.enumeration:solve_without_kernels",
    ),
    MILP,
    reference("bound", "the Lagrangian bound", "crowdopt.solvers.assignment.methods:solve_bound"),
    Method(
        "local-search",
        "ours: a Lagrangian dive, then large-neighbourhood search",
        "crowdopt.solvers.assignment.methods:solve_local_search",
        options=(EFFORT,),
        anytime=True,
        randomised=True,
    ),
    Method(
        "oca",
        "Algorithm 1: each agent in turn solves its knapsack, and may take over jobs",
        "crowdopt.solvers.assignment.oca:solve_oca",
        guarantee="optimum ≤ 2 × result",
        refusal=_unless_packing,
    ),
    Method(
        "oca-greedy",
        "OCA with a greedy knapsack: by density, or the best single job",
        "crowdopt.solvers.assignment.oca:solve_oca_greedy",
        guarantee="optimum ≤ 3 × result",
        options=(_ENUMERATE,),
        refusal=_unless_packing,
    ),
    Method(
        "greedy",
        "agents in turn take the best free jobs",
        "crowdopt.solvers.assignment.baselines:greedy",
    ),
    Method(
        "greedy-blind",
        "agents take their best jobs unaware of each other; a job counts once",
        "crowdopt.solvers.assignment.baselines:greedy_blind",
        options=(_KEEPER,),
        refusal=_unless_jobs_are_optional,
    ),
    Method(
        "random",
        "agents in turn take free jobs at random",
        "crowdopt.solvers.assignment.baselines:at_random",
        options=(_BLIND, _KEEPER),
        randomised=True,
    ),
)
QUICK_OPTIMUM = "crowdopt.solvers.assignment.quick:quick_optimum"
FIND_CONFLICT = "crowdopt.solvers.assignment.conflict:find_conflict"

attach(Gap, methods=METHODS, quick_optimum=QUICK_OPTIMUM, find_conflict=FIND_CONFLICT)
attach(Office, methods=METHODS, quick_optimum=QUICK_OPTIMUM)
