"""`crowdopt demo`."""

from . import options as shared
from .session import session


def demo(seed: shared.Seed = 0, json: shared.Json = False) -> None:
    """Compare every method on a small instance of each problem."""
    with session():
        from ..benchmarks.demo import run_demo
        from .results import show_each

        show_each(run_demo(seed), json)
