"""A user's problem has every optional part of a built-in one, through public names."""

import logging
import runpy
import subprocess
import sys
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
import pytest

from crowdopt.benchmarks import compare, plot, selftest, stress
from crowdopt.instances import from_tables, generate, read, write
from crowdopt.models import Gap, InputError, Instance, Option, Sparse, attach, total
from crowdopt.solvers import Answer, Conflict, Method, MethodError, controller, online, solve
from support.cases import ROOT

FILE = ROOT / "examples" / "knapsack.py"
EXAMPLE = runpy.run_path(str(FILE))
Knapsack = EXAMPLE["Knapsack"]
# By density, a alone is packed, for 7. The optimum is b and c, for 10.
ITEMS = [("a", 6, 7), ("b", 5, 5), ("c", 5, 5)]


def bag(problem=Knapsack):
    return from_tables(problem, {"items": ITEMS}, capacity=10)


def with_parts(**parts):
    """A problem from scratch, with the example's body and these parts."""
    body = {k: v for k, v in vars(Knapsack).items() if not k.startswith("_") and k != "name"}
    return type("Bag", Knapsack.__bases__, body | parts)


def with_method(name, solver, **details):
    return with_parts(methods=Knapsack.methods | {name: Method(name, "mine", solver, **details)})


def test_its_own_exact_and_bound_are_the_references():
    exact, bound = solve(bag()), solve(bag(), "bound")
    assert (exact.status, exact.objective, exact.route) == ("optimal", 10, "dynamic programme")
    assert (bound.bound, bound.route) == (11, "Dantzig's bound")
    table = compare(bag()).set_index("method")
    assert list(table.index) == ["exact", "by-density"]
    assert table["gap"]["by-density"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("answer", "status", "bound"),
    [
        (Answer(table=[("a",)]), "feasible", None),
        (Answer(table=[("a",)], bound=11), "feasible", 11),
        (Answer(table=[("b",), ("c",)], bound=9), "feasible", None),
        (Answer(table=[("a",)], bound=1e9, rounding=1e10, confirmed_by="me"), "feasible", 1e9),
        (Answer(table=[("a",)], infeasible=True), "feasible", None),
        (Answer(table=[("a",), ("b",)], bound=12), "invalid", 12),
        (Answer(table=[("z",)]), "invalid", None),
        (Answer({"item": np.array([1, 2])}, 10.5), "optimal", 10),
        (Answer(table=[("b",), ("c",)], bound=10.9999999999), "feasible", 11),
    ],
)
def test_the_evaluator_gives_an_answer_its_status(answer, status, bound):
    result = solve(bag(with_method("exact", lambda instance, run: answer)))
    assert (result.status, result.bound, result.confirmed_by) == (status, bound, None)


def test_a_bound_that_another_method_beats_is_not_used():
    low = with_method("exact", lambda instance, run: Answer(table=[("b",)], bound=6))
    assert compare(bag(low))["gap"].isna().all()


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        (lambda instance, run: [("a",)], "must return Answer"),
        (lambda instance, run: Answer(bound="ten"), "with a number or None"),
        (lambda instance, run: Answer(metrics=3), "metrics as a dict"),
        (lambda instance, run: Answer({"item": ["a"]}), r"Answer\(table=...\)"),
        (lambda instance, run: Answer({"item": np.array([3])}), "not arrays of positions"),
        (lambda instance, run: 1 / 0, r"exact raised ZeroDivisionError.*test_own_parts.py, line"),
    ],
)
def test_a_faulty_method_gets_one_clear_line(solver, cause):
    with pytest.raises(MethodError, match=cause):
        solve(bag(with_method("exact", solver)))


def test_a_method_gets_its_options_and_the_warm_start():
    def keep(instance, run):
        return Answer(run.start, route=f"depth {run.options['depth']}")

    problem = with_method(
        "keep", keep, options=(Option("depth", int, 1, ""),), presets={"depth": 5}
    )
    result = solve(bag(problem), "keep", warm_start=[("b",)], depth=2)
    assert (result.objective, result.route) == (5, "depth 2")
    assert list(compare(bag(problem), ["keep"])["route"]) == ["depth 5"]
    assert solve(bag(), time_limit=0, warm_start=[("a",)]).objective == 7


def test_a_variant_never_inherits_a_proof():
    class OneItem(Knapsack):
        methods = {**Knapsack.methods, "own": EXAMPLE["by_density"]}

        def model(self, instance):
            m = super().model(instance)
            m.one = pyo.Constraint(expr=total(m.pack.values()) <= 1)
            return m

    instance = bag(OneItem)
    assert bag().whole_objective and not instance.whole_objective
    assert (solve(instance).objective, solve(instance).route) == (7, "the problem's model")
    assert solve(instance, "bound").route == "LP relaxation"
    assert solve(instance, Knapsack.methods["bound"]).bound is None


def test_nor_does_a_variant_of_a_built_in_problem():
    class Listed(Gap):
        methods = {**Gap.methods}

    class Sensed(Sparse):
        pass

    assert solve(generate(Listed, agents=2, jobs=4)).route == "the problem's model"
    assert not generate(Sensed, cells=4, cycles=2).whole_objective


def test_a_plain_function_is_never_a_proof():
    def exact(instance):
        return [("a",)]

    assert list(compare(bag(with_parts(methods={"mine": exact})))["status"])[-1] == "feasible"
    with pytest.raises(InputError, match=r"rename 'exact'.*Method"):
        bag(with_parts(methods={"exact": exact}))


@pytest.mark.parametrize(
    ("name", "solver", "says"),
    [
        (
            "bound",
            lambda i, run: Answer(bound=sum(r.value for r in i.rows("items")[1:])),
            "bound gives",
        ),
        ("exact", lambda i, run: Answer(table=[], bound=0), "exact gives the bound 0"),
        ("exact", lambda i, run: Answer(infeasible=True), "says that there is no solution"),
        ("exact", lambda i, run: Answer(table={"item": i.ids("item")}), "not valid: capacity"),
    ],
)
def test_selftest_finds_a_planted_false_proof(name, solver, says):
    found = selftest(with_method(name, solver), trials=40)
    assert found.finding == "false proof" and says in found.message and says in str(found)
    assert found.instance.sizes["items"] <= 1


def test_selftest_also_tries_a_method_called_milp():
    false = with_method("milp", lambda instance, run: Answer(table=[], bound=0))
    assert not selftest(false, trials=10).passed


def test_a_variant_that_overrides_a_helper_loses_the_quick_optimum():
    parent = with_parts(limit=lambda self: 1, quick_optimum=lambda self, instance: (10, True))
    kept = type("Kept", (parent,), {"other": lambda self: 2, "methods": {}})
    changed = type("Changed", (parent,), {"limit": lambda self: 2})
    assert [bag(p).definition.has("quick_optimum") for p in (kept, changed)] == [True, False]


def test_a_helper_called_tighten_model_starts_no_loop():
    calls = []

    def helper(self, instance, model):
        calls.append(model)
        assert len(calls) < 20
        return model

    problem = with_parts(tighten_model=helper, evaluate=Knapsack.__bases__[0].evaluate)
    assert solve(bag(problem), "milp").objective == 10


def test_a_crash_in_a_refusal_and_a_method_out_of_order_get_one_line():
    crashing = with_method("exact", lambda instance, run: Answer(), refusal=lambda _: 1 / 0)
    with pytest.raises(InputError, match="ZeroDivisionError"):
        solve(bag(crashing))
    swapped = with_parts(methods=[Method("exact", lambda instance, run: Answer(), "a summary")])
    with pytest.raises(InputError, match=r"Method\(name, summary, solver\)"):
        solve(bag(swapped))


def test_selftest_passes_true_proofs():
    assert selftest(Knapsack, trials=15).passed


def test_its_text_format_real_data_and_headings(crowdopt, tmp_path):
    (tmp_path / "bag.txt").write_text("10\n6 7\n5 5\n5 5\n")
    assert solve(read("bag.txt", problem=Knapsack, capacity=6)).objective == 7
    shown = crowdopt("compare", "bag.txt", "--problem", FILE).out
    assert "proved optimum 10 (exact: dynamic programme)" in shown and "weight packed" in shown
    (tmp_path / "bad.txt").write_text("10\n6 7\n5 x\n")
    refused = crowdopt("solve", "bad.txt", "--problem", FILE)
    assert refused.code == 2 and "bad.txt" in refused.err and "'x'" in refused.err

    (tmp_path / "stock.csv").write_text("item,weight,value\ntent,8,3\nstove,4,2\n")
    assert crowdopt("generate", FILE, "--from", "stock.csv", "-o", "real.json").code == 0
    real = read("real.json", problem=Knapsack)
    assert (sorted(real.ids("item")), real.parameters["capacity"]) == (["stove", "tent"], 6)
    (tmp_path / "stock.csv").write_text("item,weight,value\ntent,8,3\nstove,-4,2\n")
    refused = crowdopt("generate", FILE, "--from", "stock.csv", "-o", "none.json")
    assert refused.code == 2 and "stock.csv" in refused.err and "row 3" in refused.err


def test_an_instance_derived_from_another_problems(crowdopt, tmp_path):
    write(generate("gap", agents=1, jobs=3), "one.json")
    (tmp_path / "derived.py").write_text(
        FILE.read_text()
        + """
    def derive_instance(self, other, settings):
        from crowdopt.instances import from_tables

        rows = [(row.job, row.weight, row.value) for row in other.rows("pairs")]
        return from_tables(self, {"items": rows}, capacity=9)
"""
    )
    assert crowdopt("generate", "derived.py", "--from", "one.json", "-o", "bag.json").code == 0
    assert read("bag.json", problem="derived.py").ids("item") == ["j0", "j1", "j2"]


def test_array_views_checks_and_warnings(caplog):
    class Items(Instance):
        @cached_property
        def weights(self):
            return self.columns("items")["weight"]

        def check_tables(self, raw):
            if (self.weights > 100).any():
                raise raw["items"].error(int(self.weights.argmax()), "too heavy to lift")

        def parameter_warnings(self):
            if self.weights.sum() <= self.parameters["capacity"]:
                yield "everything fits"

    problem = with_parts(instance_class=Items)
    assert bag(problem).weights.tolist() == [6, 5, 5] and not caplog.text
    from_tables(problem, {"items": ITEMS}, capacity=16)
    assert "everything fits" in caplog.text
    with pytest.raises(InputError, match=r"row 2.*too heavy to lift"):
        from_tables(problem, {"items": [("a", 1, 1), ("b", 101, 1)]}, capacity=1)


def test_stress_uses_its_quick_optimum_sizes_and_ranges(tmp_path):
    def quick_optimum(self, instance):
        # The search runs in another process, so what it sees goes to a file.
        with (tmp_path / "seen").open("a") as file:
            print(*(row.value for row in instance.rows("items")), file=file)
        return solve(instance).objective, True

    parts = {"search_sizes": {"item": 3}, "paper_ranges": {"items.value": (4, 8)}}
    problem = with_parts(quick_optimum=quick_optimum, **parts)
    stress(problem, "by-density", trials=40, paper_ranges=True, search_processes=1)
    seen = [line.split() for line in (tmp_path / "seen").read_text().splitlines()]
    assert len(seen) > 20 and max(map(len, seen)) == 3
    assert all(4 <= int(value) <= 8 for values in seen for value in values)


def test_its_conflict_finder_explains():
    def find_conflict(self, instance, method, run):
        return Conflict([{"constraint": "capacity", "ids": [], "says": "10"}], True, "no room")

    none = Method("exact", "", lambda instance, run: Answer(infeasible=True))
    result = solve(bag(with_parts(methods=(none,), find_conflict=find_conflict)))
    assert (result.message, result.conflict[0]["constraint"]) == ("no room", "capacity")


def test_a_part_that_returns_the_wrong_thing_is_named():
    problem = with_parts(solver_metrics=lambda self, instance, decisions, clock: [])
    with pytest.raises(InputError, match="solver_metrics must return a dict, not a list"):
        solve(bag(problem))


def test_a_relaxed_model_is_tightened_and_its_solution_tidied():
    def model(self, instance):
        m = Knapsack.model(self, instance)
        m.within_capacity.deactivate()
        return m

    def tighten_model(self, instance, m):
        changed = not m.within_capacity.active
        m.within_capacity.activate()
        return changed

    def tidy_decisions(self, instance, decisions):
        return {"item": np.sort(decisions["item"])[::-1]}

    problem = with_parts(model=model, tighten_model=tighten_model, tidy_decisions=tidy_decisions)
    result = solve(bag(problem), "milp")
    assert (result.status, list(result.solution["item"])) == ("optimal", ["c", "b"])


def test_metrics_that_need_a_solver_and_plots():
    problem = with_parts(
        solver_metrics=lambda self, instance, decisions, clock: {
            "short": 3 - len(decisions["item"])
        }
    )
    instance = bag(problem)
    attach(problem, plots={"bars": lambda instance, result, ax: ax.set_title(result.method)})
    result = solve(instance)
    assert result.metrics == {"load": 10, "short": 1}
    assert plot(instance, result).get_title() == "exact"


def test_an_online_loop_and_a_controller():
    class OneByOne:
        def __init__(self, instance):
            self.items = instance.rows("items")

        def play(self, policy, rng):
            return [(row.item,) for row in self.items if policy(row)]

    class Threshold:
        def __init__(self, instance, run):
            self.step = lambda row: row.weight < 6

    problem = with_parts(online_loop=OneByOne, online_controllers={"by-density": Threshold})
    stepped = controller(bag(problem), "by-density")
    result = solve(bag(problem), online(lambda row: stepped.step(row)))
    assert (result.objective, result.knew) == (10, "online")
    assert solve(bag(problem)).knew == "hindsight"


def test_attach_reaches_instances_that_exist_and_refuses_misfits():
    instance = bag(problem := with_parts())
    assert solve(instance, "bound").bound == 11
    attach(problem, methods=[Method("bound", "everything", lambda instance, run: Answer(bound=17))])
    assert (solve(instance, "bound").bound, solve(instance).route) == (17, "dynamic programme")
    with pytest.raises(InputError, match="Did you mean 'quick_optimum'"):
        attach(problem, quick_optimun=None)
    with pytest.raises(InputError, match="generator must be a Generator"):
        attach(problem, generator=3)


def test_a_class_may_have_a_parts_name_for_a_purpose_of_its_own(caplog):
    class Helped(Gap):
        generator = np.random.default_rng(0)

        def tidy_decisions(self):
            raise AssertionError

        def generate(self, rng):
            return {"agents": [("a", 1)], "pairs": [("a", "j", 2, 1)]}

    with caplog.at_level(logging.WARNING):
        assert solve(generate(Helped)).objective == 2
    assert "does not use this 'tidy_decisions'" in caplog.text


def test_models_alone_can_score_through_the_model():
    program = """
import sys
from crowdopt.models import Gap, Problem, evaluate
from crowdopt.instances import generate

class Unscored(Gap):
    def model(self, instance):
        return super().model(instance)

instance = generate(Unscored, agents=1, jobs=2)
assert "crowdopt.solvers" not in sys.modules and "pyomo" not in sys.modules
print(evaluate(instance, []).objective)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "0.0\n"
