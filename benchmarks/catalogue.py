"""What is on offer: each problem's tables, settings, methods and plots, and the back ends."""

from collections.abc import Iterable
from typing import Any

from ..instances.generating import GENERATORS
from ..models.options import Option
from ..models.registry import problem_named
from ..solvers.backends import PACKAGES, installed_version
from ..solvers.registry import METHODS
from .views import VIEWS


def describe_problem(name: str) -> dict[str, Any]:
    problem = problem_named(name)
    name = problem.instance.problem
    generator = GENERATORS[name]
    return {
        "problem": name,
        "summary": problem.summary,
        "tables": {
            table.name: [c.name if c.required else f"[{c.name}]" for c in table.columns]
            for table in (*problem.instance.schema, problem.instance.solution_schema)
        },
        "parameters": _describe(problem.instance.options),
        "generator": _describe(generator.options),
        "generator_from_data": _describe(generator.source_options or ()),
        "methods": [
            {
                "method": method.name,
                "summary": method.summary,
                "guarantee": method.guarantee or None,
                "options": _describe(method.options),
            }
            for method in METHODS[name]
        ],
        "plots": list(VIEWS[name].plots),
    }


def _describe(options: Iterable[Option]) -> list[dict[str, Any]]:
    return [
        {"name": o.name, "default": o.default, "choices": list(o.choices), "help": o.help}
        for o in options
    ]


def backend_versions() -> dict[str, str | None]:
    """The version of each back end's package, or None where it is not installed."""
    return {backend: installed_version(backend) for backend in PACKAGES}
