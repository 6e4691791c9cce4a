"""The methods for `gap` and `office`."""

from ...models.assignment.instance import AssignmentInstance
from ...models.common.options import Option
from ..core.method import EFFORT, MILP, Method, reference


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
        "assignment.exact:solve_exact",
        options=(_ROUTE,),
        stand_in="assignment.stand_in:solve_without_kernels",
    ),
    MILP,
    reference("bound", "the Lagrangian bound", "assignment.bound:solve_bound"),
    Method(
        "local-search",
        "ours: a Lagrangian dive, then large-neighbourhood search",
        "assignment.local_search:solve_local_search",
        options=(EFFORT,),
        anytime=True,
        randomised=True,
    ),
    Method(
        "oca",
        "Algorithm 1: each agent in turn solves its knapsack, and may take over jobs",
        "assignment.oca:solve_oca",
        guarantee="optimum ≤ 2 × result",
        refusal=_unless_packing,
    ),
    Method(
        "oca-greedy",
        "OCA with a greedy knapsack: by density, or the best single job",
        "assignment.oca:solve_oca_greedy",
        guarantee="optimum ≤ 3 × result",
        options=(_ENUMERATE,),
        refusal=_unless_packing,
    ),
    Method("greedy", "agents in turn take the best free jobs", "assignment.baselines:greedy"),
    Method(
        "greedy-blind",
        "agents take their best jobs unaware of each other; a job counts once",
        "assignment.baselines:greedy_blind",
        options=(_KEEPER,),
        refusal=_unless_jobs_are_optional,
    ),
    Method(
        "random",
        "agents in turn take free jobs at random",
        "assignment.baselines:at_random",
        options=(_BLIND, _KEEPER),
        randomised=True,
    ),
)
