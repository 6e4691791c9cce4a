"""`pstasker` instances: synthetic at the paper's scale, or profiled from a real log."""

from typing import Any

from ....models.common.options import Option
from ..generator import Generator, Request
from . import log, synthetic
from .draws import draw_tables


def _build(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    mobility = synthetic.mobility(request) if request.source is None else log.profile(request)
    return draw_tables(request, mobility), {}


def _count(name: str, default: int | None, about: str, maximum: int) -> Option:
    return Option(name, int, default, about, minimum=1, maximum=maximum)


def _share(name: str, default: float, about: str) -> Option:
    return Option(name, float, default, about, minimum=0, maximum=1)


GENERATOR = Generator(
    _build,
    (
        _count("participants", None, "how many (default: 2,000, or all in the log)", 1_000_000),
        _count("tasks", 20, "the number of tasks", 10_000),
        _count("subareas", None, "how many (default: 40, or the log's 12 busiest)", 100_000),
        _count("cycles", None, "how many, if synthetic (default: 50)", 100_000),
        Option(
            "sightings",
            float,
            None,
            "how often a participant is seen, if synthetic (default: 30, or cells / 4 if fewer)",
            positive=True,
            maximum=1e6,
        ),
        Option("later_week", bool, False, "also draw a following week to score on, if synthetic"),
        Option("later_rates", bool, False, "also keep the following week's rates, for Eq. 11"),
        Option(
            "bandwidth",
            float,
            None,
            "the mean bandwidth μ (default: 0.4 × tasks)",
            minimum=0,
            maximum=1e6,
        ),
        _share("completion", 0.7, "the mean of the base completion likelihood"),
        _share("sensors", 0.5, "the chance that a participant can do a task"),
        _share("availability", 0.5, "the chance that a participant accepts tasks in a cell"),
    ),
    source_options=log.OPTIONS,
    demo={"participants": 60, "tasks": 5, "subareas": 4, "cycles": 4},
)
