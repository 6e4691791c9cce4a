"""Imports run one way: models, then instances and solvers, then benchmarks, then cli.

No modules import each other in a circle. `python tests/test_layers.py` prints any that do.
"""

import ast
from functools import cache
from importlib import import_module
from importlib.metadata import version
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "models": set(),
    "instances": {"models"},
    "solvers": {"models"},
    "benchmarks": {"models", "instances", "solvers"},
    "cli": {"models", "instances", "solvers", "benchmarks"},
}


def modules_in(root):
    """Each module's file, by the module's name."""
    files = {}
    for layer in MAY_IMPORT:
        for file in (root / layer).rglob("*.py"):
            parts = file.relative_to(root).with_suffix("").parts
            files[".".join(("crowdopt", *parts)).removesuffix(".__init__")] = file
    return files


def imported_by(module, file):
    """Every name that a file imports, also inside functions and under TYPE_CHECKING."""
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{parent}.{alias.name}" for alias in node.names)


@cache
def import_graph(root):
    """The modules that each one imports. A package counts only if a name is taken from it."""
    files, graph = modules_in(root), {}
    for module, file in files.items():
        names = imported_by(module, file)
        sources = {name if name in files else name.rpartition(".")[0] for name in names}
        graph[module] = sources & files.keys()
    return graph


def reached_from(module, graph):
    reached, waiting = set(), [module]
    while waiting:
        new = graph[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached


def circles(graph):
    """The strongly connected components: groups of modules that all lead to each other."""
    reached = {module: reached_from(module, graph) for module in graph}
    groups = {frozenset(m for m in reached[module] if module in reached[m]) for module in graph}
    return sorted(sorted(group) for group in groups if len(group) > 1)


def described(circle, graph):
    return "\n".join(f"{m} -> {', '.join(sorted(graph[m] & set(circle)))}" for m in circle)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    imports = [
        (module, other)
        for module, others in import_graph(ROOT).items()
        for other in others
        if module.split(".")[1] == layer
    ]
    allowed = {layer, *MAY_IMPORT[layer]}
    assert imports
    assert [(m, other) for m, other in imports if other.split(".")[1] not in allowed] == []


def test_the_package_does_not_import_its_benchmark_scripts():
    graph = import_graph(ROOT)
    scripts = {module for module in graph if module.startswith("crowdopt.benchmarks.scripts")}
    assert scripts and [m for m in graph.keys() - scripts if graph[m] & scripts] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = import_graph(ROOT)
    found = circles(graph)
    assert not found, "\n\n".join(described(circle, graph) for circle in found)


@pytest.mark.parametrize(
    ("last", "circle"),
    [
        ("from .a import x", [".a", ".b", ".c"]),
        ("import crowdopt.models.b", [".b", ".c"]),
        ("def f():\n    from . import b", [".b", ".c"]),
        ("if TYPE_CHECKING:\n    from crowdopt.models.b import x", [".b", ".c"]),
        ("from . import x", ["", ".a", ".b", ".c"]),
        ("from . import d", []),
        ("from crowdopt.models.d import x", []),
    ],
)
def test_a_planted_circle_is_found(last, circle, tmp_path):
    chain = {"__init__": "from .a import x", "a": "from .b import x", "b": "from .c import x"}
    (tmp_path / "models").mkdir()
    for name, code in {**chain, "c": last, "d": ""}.items():
        (tmp_path / "models" / f"{name}.py").write_text(code)
    expected = [[f"crowdopt.models{name}" for name in circle]] if circle else []
    assert circles(import_graph(tmp_path)) == expected


@pytest.mark.parametrize("layer", ["models", "instances", "solvers", "benchmarks"])
def test_every_public_name_is_in_the_manual(layer):
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    assert [name for name in import_module(f"crowdopt.{layer}").__all__ if name not in manual] == []


def test_one_version_is_stated_everywhere():
    stated = import_module("crowdopt").__version__
    assert stated == version("crowdopt")
    assert f"\nversion: {stated}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


if __name__ == "__main__":
    found = [described(circle, import_graph(ROOT)) for circle in circles(import_graph(ROOT))]
    print("\n\n".join(found) or "No import circles.")
