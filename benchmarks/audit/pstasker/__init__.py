"""The claims about PSTasker."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ....instances import generate
from ....models.definition.calls import build_model
from ....models.pstasker.instance import Coverage
from ....solvers.pstasker.plans import underloaded
from ....solvers.running.own_model import solve_model
from ....solvers.running.result import Result
from ....solvers.running.solving import solve
from ...intervals import interval
from ..claim import Audit, Claim, Finding, Paper, first_refutation
from ..verdicts import REFUTED, all_above, all_within


def check_fixing_first(
    audit: Audit, fixed: Callable[[Coverage], np.ndarray] = underloaded
) -> Finding:
    def trial(seed: int) -> Finding | None:
        sizes = {"participants": 10, "tasks": 3, "subareas": 2, "cycles": 3, "bandwidth": 1.5}
        instance: Any = generate("pstasker", availability=0.9, sensors=0.7, seed=seed, **sizes)
        model = build_model(instance)
        for variable, is_fixed in zip(model.assign.values(), fixed(instance.coverage), strict=True):
            variable.setlb(int(is_fixed))
        free, forced = (
            solve(instance, "milp").objective or 0,
            solve_model(instance, model).objective or 0,
        )
        if forced < free * (1 - 2e-6):
            return Finding(
                REFUTED, f"{forced:.6g} against {free:.6g}", instance, "solve {} --method milp"
            )
        return None

    return first_refutation(map(trial, audit.seeds(60, 1000)), "the optimum never fell")


def _runs(audit: Audit, data: str) -> list[dict[str, Result]]:
    def instance(seed: int) -> Any:
        if data == "synthetic":
            return generate("pstasker", seed=seed)
        return generate(
            "pstasker",
            source=audit.data("nyc/checkins.csv"),
            timezone="America/New_York",
            seed=seed,
        )

    return [
        {method: solve(one, method, seed=seed) for method in ("pstasker", "nga", "ngcr", "random")}
        for seed in audit.seeds(5, 20)
        if (one := instance(seed))
    ]


def _gains(audit: Audit, data: str) -> Finding:
    def utility(result: Result) -> float:
        return result.metrics.get("mean_utility", result.objective)

    runs = audit.shared(_runs, data)
    gains = {
        m: interval(utility(run["pstasker"]) / utility(run[m]) - 1 for run in runs)
        for m in ("random", "nga", "ngcr")
    }
    measured = ", ".join(f"{gain:.1%} over {method}" for method, gain in gains.items())
    return Finding(all_above(list(gains.values()), 0.073), f"{measured} ({len(runs)} seeds)")


def _iterations(audit: Audit) -> Finding:
    counts = [run["pstasker"].metrics["iterations"] for run in audit.shared(_runs, "synthetic")]
    measured = (
        f"{interval(counts):.1f} iterations, from {min(counts)} to {max(counts)} ({len(counts)} "
        "seeds)"
    )
    return Finding(all_within((interval(counts), 5, 10)), measured)


def _wasted(audit: Audit) -> Finding:
    runs = audit.shared(_runs, "synthetic")
    fewer = interval(
        1 - run["pstasker"].metrics["cells_wasted"] / run["ngcr"].metrics["cells_wasted"]
        for run in runs
    )
    return Finding(
        all_above([fewer]), f"{fewer:.1%} fewer wasted cells than ngcr ({len(runs)} seeds)"
    )


_SYNTHETIC = (
    "Synthetic mobility at the paper's scale (2,000 × 20 × 2,000, μ = 8), not its D4D call records."
)
_NEW_YORK = (
    "New York check-ins (about 700 × 20 × 120), far sparser than the paper's D4D call records."
)
_GAINS = "PSTasker's utility is 7.3% to 25% above that of RA, NGA and NGCR."

CLAIMS = (
    Claim(
        "pstasker-underloaded",
        "section 4.4",
        "Giving underloaded participants all their tasks first loses nothing.",
        "The plain model's optimum with and without those pairs fixed, on small instances.",
        check_fixing_first,
    ),
    Claim("pstasker-gains", "Fig. 7", _GAINS, _SYNTHETIC, partial(_gains, data="synthetic")),
    Claim("pstasker-gains-nyc", "Fig. 7", _GAINS, _NEW_YORK, partial(_gains, data="nyc")),
    Claim(
        "pstasker-iterations",
        "section 4.4",
        "The outer loop typically runs 5 to 10 times.",
        _SYNTHETIC,
        _iterations,
    ),
    Claim(
        "pstasker-waste",
        "Fig. 10",
        "PSTasker leaves fewer cells under their minimum than NGCR.",
        _SYNTHETIC,
        _wasted,
    ),
)

PAPER = Paper(
    'Wang, Wang, Wang, Zhang, Lim and Wang, "Allocating Heterogeneous Tasks in Participatory '
    'Sensing with Diverse Participant-Side Factors"',
    "",
    CLAIMS,
)
