"""The methods for `sparse`. The defaults were tuned on days 101 to 182 of the Piemonte data."""

from dataclasses import replace

from ...models import Sparse, attach
from ...models.common.options import Option
from ...models.sparse.instance import SparseInstance
from ..core.method import EFFORT, MILP, Method, reference


def _unless_neighbours(instance: SparseInstance) -> str | None:
    if instance.parameters["inference"] in ("knn", "idw"):
        return None
    return "the model covers knn and idw; use `exact`"


RANKING = (
    Option("gamma", float, 1.5, "γ, the growth of staleness", minimum=1, maximum=1e6),
    Option("lambda_tu", float, 1.0, "the weight of temporal uncertainty", minimum=0),
    Option("lambda_su", float, 0.01, "the weight of staleness", minimum=0),
)
_LEARNING = (
    Option("eta", float, 0.01, "η, the chance of sensing every cell", minimum=0, maximum=1),
    Option("rate", float, 64.0, "the learning rate of the exponential weights", positive=True),
    Option(
        "quality",
        str,
        "estimate",
        "how a cycle is judged: from the sensed cells in one of three ways, or by the truth",
        ("estimate", "unscaled", "held-out", "oracle"),
    ),
    Option(
        "update",
        str,
        "quantile",
        "the loss in the weights: ours, which aims at p; Eq. 5; or Eq. 5 as Exp3-Dom sees it",
        ("quantile", "absolute", "exp3-dom"),
    ),
)
_COUNT = Option(
    "count",
    str,
    None,
    "mean cells a cycle, or `best`: the least that works, in hindsight (default: a third)",
)


def _baseline(name: str, summary: str, ranked: bool = False, randomised: bool = True) -> Method:
    options = (_COUNT, *RANKING) if ranked else (_COUNT,)
    return Method(
        name,
        summary,
        f"crowdopt.solvers.sparse.baselines:solve_{name}",
        options=options,
        randomised=randomised,
        online=lambda options: options["count"] != "best",
        presets={"count": "best"},
    )


METHODS = (
    reference(
        "exact",
        "a search by set size, shared across cycles",
        "crowdopt.solvers.sparse.exact:solve_exact",
    ),
    replace(MILP, refusal=_unless_neighbours),
    reference(
        "bound", "the same search, for a few seconds", "crowdopt.solvers.sparse.exact:solve_bound"
    ),
    Method(
        "fixed-set",
        "the smallest single set of cells that meets the quality, in hindsight",
        "crowdopt.solvers.sparse.fixed_set:solve_fixed_set",
        options=(EFFORT,),
        anytime=True,
    ),
    Method(
        "oo-ta",
        "ranks cells by uncertainty (DTPR), and learns how many to sense (OTNE)",
        "crowdopt.solvers.sparse.oo_ta:solve_oo_ta",
        options=RANKING + _LEARNING,
        online=lambda options: options["quality"] != "oracle",
        randomised=True,
    ),
    _baseline("qbc", "senses where the four kinds of inference disagree most"),
    _baseline("ernd", "a random number of the top-ranked cells", ranked=True),
    _baseline("gpr", "a fixed number of the top-ranked cells", ranked=True, randomised=False),
    _baseline("uns", "a random number of random cells"),
    _baseline("random", "a fixed number of random cells"),
)

attach(
    Sparse,
    methods=METHODS,
    online_loop="crowdopt.solvers.sparse.world:World",
    solver_metrics="crowdopt.solvers.sparse.exact:measures",
)
