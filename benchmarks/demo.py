"""Every method on a small instance of each problem."""

from collections.abc import Iterator

from ..instances.generating import GENERATORS, generate
from ..solvers.registry import METHODS
from ..solvers.solving import Settings
from .comparison import TIME_LIMIT, Comparison, Plan
from .views import VIEWS


def run_demo(seed: int) -> Iterator[Comparison]:
    for problem, generator in GENERATORS.items():
        instance = generate(problem, seed=seed, name=f"demo-{problem}", **generator.demo)
        methods = [method for method in METHODS[problem] if not method.refusal(instance)]
        yield Plan([instance], methods, VIEWS[problem].demo_options).run(
            instance, Settings(TIME_LIMIT, seed)
        )
