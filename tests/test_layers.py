"""Imports run one way: models, then instances and solvers, then benchmarks, then cli."""

import ast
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


def imported_by(file):
    package = ".".join(("crowdopt", *file.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{parent}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    files = list((ROOT / layer).rglob("*.py"))
    upward = [
        (file.name, name)
        for file in files
        for name in imported_by(file)
        if name.startswith("crowdopt.") and name.split(".")[1] not in {layer, *MAY_IMPORT[layer]}
    ]
    assert files and upward == []


@pytest.mark.parametrize("layer", ["models", "instances", "solvers", "benchmarks"])
def test_every_public_name_is_in_the_manual(layer):
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    assert [name for name in import_module(f"crowdopt.{layer}").__all__ if name not in manual] == []


def test_one_version_is_stated_everywhere():
    stated = import_module("crowdopt").__version__
    assert stated == version("crowdopt")
    assert f"\nversion: {stated}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
