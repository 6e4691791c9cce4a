"""The methods for `pstasker`."""

from ...models import Pstasker, attach
from ...models.common.options import Option
from ..core.method import EFFORT, MILP, Method, reference

_UNDERLOADED_FIRST = Option(
    "underloaded_first", bool, False, "start as pstasker does, and not from an empty plan"
)

METHODS = (
    reference(
        "exact",
        "local search, the bound, and a MILP where it can finish",
        "crowdopt.solvers.pstasker.exact:solve_exact",
    ),
    MILP,
    reference(
        "bound",
        "a Lagrangian bound that respects the minimum thresholds",
        "crowdopt.solvers.pstasker.bound:solve_bound",
    ),
    Method(
        "local-search",
        "ours: simulated annealing over participants' sets of tasks",
        "crowdopt.solvers.pstasker.annealing:solve_local_search",
        options=(EFFORT,),
        anytime=True,
        randomised=True,
    ),
    Method(
        "pstasker",
        "underloaded participants first, then the nested greedy loops of Algorithm 1",
        "crowdopt.solvers.pstasker.published:solve_pstasker",
        randomised=True,
    ),
    Method(
        "nga",
        "naive greedy, at random while nothing gains",
        "crowdopt.solvers.pstasker.published:solve_nga",
        options=(_UNDERLOADED_FIRST,),
        randomised=True,
    ),
    Method(
        "ngcr",
        "naive greedy that ignores the minimum thresholds",
        "crowdopt.solvers.pstasker.published:solve_ngcr",
        options=(_UNDERLOADED_FIRST,),
    ),
    Method(
        "random",
        "the best of several random plans",
        "crowdopt.solvers.pstasker.published:solve_random",
        options=(Option("repeats", int, 30, "how many plans are drawn", minimum=1, maximum=10**6),),
        randomised=True,
    ),
)

attach(Pstasker, methods=METHODS)
