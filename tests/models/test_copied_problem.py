"""The source of `gap`, copied out of the checkout with public imports only, does all that it does.

The copy has the definition, model, evaluator and generator, and every `attach(Gap, ...)`. The
methods and the file readers, which serve any assignment problem, it imports by their public names.
"""

import ast
import re
import sys
from importlib import import_module
from importlib.util import resolve_name

import pandas as pd
import pytest

from crowdopt.benchmarks import bench, compare, load_results, selftest, stress
from crowdopt.instances import from_tables, generate, read_all
from crowdopt.models import Gap
from crowdopt.solvers import solve
from support.cases import ROOT

PUBLIC = [
    import_module(f"crowdopt.{name}")
    for name in ("models", "models.toolkit", "instances", "solvers", "solvers.assignment")
]
SOURCES = {
    ".".join(("crowdopt", *file.relative_to(ROOT).with_suffix("").parts)): file
    for layer in ("models", "instances", "solvers", "benchmarks")
    for file in (ROOT / layer).rglob("*.py")
}
COPIED = {
    module: "twin." + module.removeprefix("crowdopt.").replace(".", "_")
    for module in SOURCES
    if re.match(r"crowdopt\.(models|instances\.generators)\.gap", module)
}


def public_import(name, value, alias=None):
    homes = (m.__name__ for m in PUBLIC if name in m.__all__ and getattr(m, name) is value)
    home = next(homes, None)
    assert home, f"gap needs '{name}', which is not public"
    return ast.ImportFrom(home, [ast.alias(name, alias)], 0)


class WithPublicImports(ast.NodeTransformer):
    def __init__(self, module):
        self.package = module.rpartition(".")[0]

    def visit_ImportFrom(self, node):
        if not node.level:
            return node
        source = resolve_name("." * node.level + (node.module or ""), self.package)
        if source in COPIED:
            return ast.ImportFrom(COPIED[source], node.names, 0)
        found = __import__(source, fromlist=[one.name for one in node.names])
        return [public_import(a.name, getattr(found, a.name), a.asname) for a in node.names]


def attachments():
    """Each `attach(Gap, ...)` in the source, after imports of the names in it."""
    for module, file in SOURCES.items():
        text = file.read_text(encoding="utf-8")
        for statement in ast.parse(text).body if re.search(r"attach\(\s*Gap", text) else ():
            if ast.unparse(statement).startswith("attach(Gap,"):
                found = import_module(module.removesuffix(".__init__"))
                names = {n.id for n in ast.walk(statement) if isinstance(n, ast.Name)} - {"Gap"}
                yield from (public_import(name, getattr(found, name)) for name in sorted(names))
                yield statement


def renamed(tree):
    text = re.sub(r"\bGap\b", "Twin", ast.unparse(tree))
    for module, copy in COPIED.items():
        text = text.replace(f"{module}:", f"{copy}:")
    return text


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    package = tmp_path_factory.mktemp("elsewhere") / "twin"
    package.mkdir()
    for module, copy in COPIED.items():
        tree = WithPublicImports(module).visit(ast.parse(SOURCES[module].read_text("utf-8")))
        (package / f"{copy.removeprefix('twin.')}.py").write_text(renamed(tree), "utf-8")
    home = COPIED.get(Gap.__module__) or COPIED[f"{Gap.__module__}.__init__"]
    body = [ast.ImportFrom(home, [ast.alias("Gap")], 0), *attachments()]
    (package / "__init__.py").write_text(renamed(ast.Module(body, [])), "utf-8")
    # A file that only imports a problem is given by the class's name, as in `twin_problem.py:Twin`.
    (package.parent / "twin_problem.py").write_text("from twin import Twin\n")
    return package.parent


@pytest.fixture(scope="module")
def twin(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield import_module("twin").Twin
    for name in [name for name in sys.modules if name.partition(".")[0] == "twin"]:
        del sys.modules[name]


def test_the_copy_uses_only_public_names(folder):
    public, used = {module.__name__: module for module in PUBLIC}, []
    for file in (folder / "twin").glob("*.py"):
        nodes = list(ast.walk(ast.parse(text := file.read_text("utf-8"))))
        imports = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module in public]
        assert len(imports) == len(re.findall(r"crowdopt[. ]", text)), file.name
        for node in imports:
            (one,), home = node.names, public[node.module]
            used.append((one.name, home.__all__))
            # Of a module such as `modelling`, only its own `__all__` may be used.
            if isinstance(inner := getattr(home, one.name), type(sys)):
                parts = re.findall(rf"\b{one.asname or one.name}\.(\w+)", text)
                used += [(part, inner.__all__) for part in parts]
    assert len(used) > 30 and [name for name, offered in used if name not in offered] == []


def test_it_has_the_same_methods_options_and_plots(twin, crowdopt):
    original, copy = (
        crowdopt("methods", name, "--json").records[0] for name in ("gap", "twin:Twin")
    )
    assert copy == original | {"problem": "twin"}


def test_its_generator_and_all_its_methods_give_the_same(twin):
    instances = [generate(kind, seed=3, agents=3, jobs=14, type="d") for kind in (Gap, twin)]
    pd.testing.assert_frame_equal(*(instance.tables["pairs"] for instance in instances))
    columns = ["method", "status", "objective", "bound", "route"]
    original, copy = (compare(one, list(twin.methods))[columns] for one in instances)
    pd.testing.assert_frame_equal(copy, original)
    assert instances[1].problem == "twin" and instances[1].whole_objective
    assert "model" not in copy.set_index("method")["route"]["exact"]


def test_it_reads_the_text_format(twin, tmp_path):
    (file := tmp_path / "orlib.txt").write_text("2 3\n4 5 6\n6 5 4\n2 2 2\n2 2 2\n4 4\n")
    (original,), (copy,) = (read_all(file, problem=p, sense="min") for p in (None, twin))
    assert (copy.problem, copy.parameters) == ("twin", original.parameters)
    pd.testing.assert_frame_equal(copy.tables["pairs"], original.tables["pairs"])


def test_its_exact_keeps_a_warm_start(twin):
    instance = generate(twin, agents=10, jobs=100, type="d")
    start = solve(instance, "oca")
    assert solve(instance, time_limit=0, warm_start=start).objective >= start.objective


def test_it_words_a_conflict_alike(twin):
    pairs = [("van", job, 1, 3) for job in ("a", "b")]
    tables = {"agents": [("van", 4)], "pairs": pairs}
    original, copy = (solve(from_tables(k, tables, assign="exactly_once")) for k in (Gap, twin))
    assert (copy.conflict, copy.message) == (original.conflict, original.message)
    assert "room for only one of them" in copy.message


def test_stress_and_selftest_find_the_same(twin):
    original, copy = (stress(kind, "greedy", trials=60, jobs=6) for kind in (Gap, twin))
    assert copy.ratio == original.ratio > 1
    original, copy = (selftest(kind, trials=8, time_limit=None) for kind in (Gap, twin))
    assert copy.passed and copy.solutions == original.solutions


def test_a_sweeps_workers_use_its_tuned_exact(twin, folder):
    (suite := folder / "suite.toml").write_text(
        '[[group]]\nname = "small"\ngenerate = "twin_problem.py:Twin"\n'
        'grid = { jobs = [12] }\nmethods = ["exact"]\n'
    )
    bench(suite, out=folder / "results")
    (row,) = load_results(folder / "results").to_dict("records")
    original = solve(generate("gap", jobs=12))
    assert (row["problem"], row["status"]) == ("twin", "optimal")
    assert (row["objective"], row["route"]) == (original.objective, original.route)
