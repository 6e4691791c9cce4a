"""Every method on a small instance of each problem."""

from collections.abc import Iterator

from ..instances.generators.generating import generate
from ..models.registry import BUILT_IN
from ..solvers.core.registry import methods_of
from ..solvers.core.solving import Settings
from .comparison import TIME_LIMIT, Comparison, ComparisonPlan

# The demo's run is too short for POC's usual V.
_OPTIONS = {"poc": {"V": 5}}


def run_demo(seed: int) -> Iterator[Comparison]:
    for name, problem in BUILT_IN.items():
        small = problem.load("generator", problem.part("generator")).demo
        instance = generate(problem, seed=seed, name=f"demo-{name}", **small)
        methods = [method for method in methods_of(problem) if not method.refusal(instance)]
        plan = ComparisonPlan([instance], methods, _OPTIONS.get(name, {}))
        yield plan.run(instance, Settings(TIME_LIMIT, seed))
