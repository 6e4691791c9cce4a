"""What is on offer: each problem's tables, settings, methods and plots, and the back ends."""

from collections.abc import Iterable
from typing import Any

from ..instances.generators.generating import generator_of
from ..models.common.options import Option
from ..models.core.definition import Definition
from ..solvers.backends import PACKAGES, installed_version
from ..solvers.core.registry import methods_of


def describe_problem(problem: Definition) -> dict[str, Any]:
    generator = generator_of(problem)
    return {
        "problem": problem.name,
        "summary": problem.summary,
        "tables": {
            table.name: [c.name if c.required else f"[{c.name}]" for c in table.columns]
            for table in (*problem.tables, problem.solution)
        },
        "parameters": _describe(problem.parameters),
        "generator": _describe(generator.options if generator else ()),
        "generator_from_data": _describe((generator and generator.source_options) or ()),
        "methods": [
            {
                "method": method.name,
                "summary": method.summary,
                "guarantee": method.guarantee or None,
                "options": _describe(method.options),
            }
            for method in methods_of(problem)
        ],
        "plots": list(problem.plots),
    }


def _describe(options: Iterable[Option]) -> list[dict[str, Any]]:
    return [
        {"name": o.name, "default": o.default, "choices": list(o.choices), "help": o.help}
        for o in options
    ]


def backend_versions() -> dict[str, str | None]:
    """The version of each back end's package, or None where it is not installed."""
    return {backend: installed_version(backend) for backend in PACKAGES}
