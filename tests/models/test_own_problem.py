"""A user's problem: the examples, variants, and mistakes in a definition."""

import shutil
from itertools import combinations, product

import pyomo.environ as pyo
import pytest

from crowdopt.benchmarks import compare, selftest
from crowdopt.instances import from_tables, generate, read, write
from crowdopt.models import (
    Evaluation,
    Gap,
    InputError,
    Problem,
    Pstasker,
    Table,
    amount,
    build_model,
    count,
    evaluate,
    ids,
)
from crowdopt.solvers import solve, solve_model
from support.assignment import as_plain_gap, knapsack
from support.cases import INSTALLED, ROOT, assert_proves, case

EXAMPLES = ROOT / "examples"
COVERAGE = (EXAMPLES / "coverage.py").read_text()
SMALL = {
    "coverage": {"users": 7, "places": 12},
    "balance": {"workers": 3, "tasks": 6},
    "shifts": {"workers": 2, "tasks": 7, "regions": 4, "shift": 45},
}


def records(instance, table):
    return instance.tables[table].to_dict("records")


def coverage_optimum(instance):
    users, covers = records(instance, "users"), records(instance, "covers")
    return max(
        sum(p["value"] for p in records(instance, "places") if p["place"] in reached)
        for k in range(len(users) + 1)
        for chosen in combinations(users, k)
        if sum(u["cost"] for u in chosen) <= instance.parameters["budget"]
        for reached in [{c["place"] for c in covers for u in chosen if c["user"] == u["user"]}]
    )


def balance_optimum(instance):
    times = instance.tables["times"]
    options = [own.to_dict("records") for _, own in times.groupby("task")]
    return min(
        max(sum(r["minutes"] for r in rows if r["worker"] == w) for w in {"w0", "w1", "w2"})
        for rows in product(*options)
    )


def shifts_optimum(instance):
    budget, pairs = as_plain_gap(instance)
    minutes = {t["task"]: t["minutes"] for t in records(instance, "tasks")}
    plans = product(*([None, *(p for p in pairs if p[1] == task)] for task in minutes))
    return max(
        sum(p[2] for p in plan)
        for plan in ([p for p in plan if p] for plan in plans)
        if all(sum(p[3] for p in plan if p[0] == w) <= budget[w] for w in budget)
        and all(sum(minutes[p[1]] for p in plan if p[0] == w) <= 45 for w in budget)
    )


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("seed", range(3))
def test_the_examples_agree_with_brute_force(name, seed):
    instance = generate(EXAMPLES / f"{name}.py", seed=seed, **SMALL[name])
    optimum = globals()[f"{name}_optimum"](instance)
    for backend in INSTALLED:
        assert_proves(solve(instance, backend=backend), optimum)
    sign = 1 if instance.sense == "max" else -1
    assert sign * solve(instance, "bound").bound >= sign * optimum - 1e-9


@pytest.mark.parametrize("name", SMALL)
def test_an_example_works_in_every_command_and_format(name, crowdopt):
    file = shutil.copy(EXAMPLES / f"{name}.py", ".")
    assert len((EXAMPLES / f"{name}.py").read_text().splitlines()) <= 90
    settings = [f"--set={key}={value}" for key, value in SMALL[name].items()]
    optima = set()
    for form in ("x.json", "x.xlsx", "folder"):
        assert crowdopt("generate", file, "-o", form, *settings).code == 0
        solved = crowdopt("solve", form, "--problem", file, "-o", "best.csv", "--json").records[0]
        optima.add((solved["problem"], solved["status"], round(solved["objective"], 9)))
        refused = crowdopt("solve", form)
        assert refused.code == 2 and "--problem FILE.py" in refused.err
    assert len(optima) == 1 and optima.pop()[:2] == (name, "optimal")
    assert crowdopt("check", "x.json", "best.csv", "--problem", file).code == 0
    assert crowdopt("export", "x.json", "--problem", file, "-o", "x.lp").code == 0
    assert "proved optimum" in crowdopt("compare", "x.json", "--problem", file).out
    assert crowdopt("methods", file, "--json").records[0]["problem"] == name
    assert crowdopt("selftest", file, "--trials", 15).code == 0


def test_a_variant_is_measured_against_its_own_optimum():
    instance = generate(EXAMPLES / "shifts.py", workers=8)
    rows = compare(instance).set_index("method")
    parent = solve(generate("office", workers=8))
    assert rows.loc["exact", "status"] == "optimal"
    assert rows.loc["within-shifts", "objective"] <= rows.loc["exact", "bound"] < parent.objective
    for method in ("local-search", "oca"):
        assert rows.loc[method, "status"] == "invalid" and "shift:" in rows.loc[method, "message"]
        assert solve(instance, method).bound is None


class Busiest(Gap):
    """As many jobs as fit, whatever they are worth. It has no evaluator of its own."""

    def model(self, instance):
        m = super().model(instance)
        m.total_value.deactivate()
        m.done = pyo.Var(bounds=(0, 99))
        m.counted = pyo.Constraint(expr=m.done <= sum(m.assign.values()))
        m.most = pyo.Objective(expr=m.done, sense=pyo.maximize)
        return m


def test_without_an_evaluator_the_model_scores_and_results_say_so(crowdopt):
    write(knapsack([9, 1, 1], [4, 2, 2], 4), "sack.json")
    instance = read("sack.json", problem=Busiest)
    rows = compare(instance, ["exact", "greedy"])
    assert rows[["objective", "gap", "scored_by"]].to_numpy().tolist() == [
        [2, 0, "model"],
        [1, 0.5, "model"],
    ]
    assert "within_capacity[0] is 6" in str(evaluate(instance, [(0, 0), (0, 1)]).violations[0])
    with pytest.raises(InputError, match="no evaluator"):
        selftest(Busiest)


def test_a_variant_of_pstasker_has_none_of_its_bounds():
    class OneEach(Pstasker):
        def model(self, instance):
            m = super().model(instance)
            m.few = pyo.Constraint(expr=sum(m.assign.values()) <= 1)
            return m

    parent = case("pstasker-1")
    instance = from_tables(OneEach, parent.tables)
    pairs = parent.tables["pairs"].itertuples(index=False, name=None)
    scores = [evaluate(parent, [pair]) for pair in pairs]
    assert_proves(solve(instance), max(score.objective for score in scores if score.feasible))
    assert solve(instance, "pstasker").status == "invalid"


class Rota(Problem):
    """Each task gets a start, and one may have to follow another."""

    sense = "min"
    tables = (
        Table("follows", (ids("task"), ids("after", of="task")), key=("task", "after")),
        Table("tasks", (ids("task"), amount("urgency")), key=("task",)),
    )
    solution = Table("solution", (ids("task"), count("start")))

    def model(self, instance):
        m, urgency = pyo.ConcreteModel(), instance.lookup("tasks", "urgency")
        m.start = pyo.Var(instance.ids("task"), domain=pyo.NonNegativeIntegers)
        m.order = pyo.ConstraintList()
        for task, after in instance.rows("follows"):
            m.order.add(m.start[task] - m.start[after] >= 1)
        m.delay = pyo.Objective(expr=sum(urgency[t] * m.start[t] for t in urgency))
        return m

    def decisions(self, instance, model):
        return model.start

    def evaluate(self, instance, solution):
        start = dict(zip(solution["task"], solution["start"], strict=True))
        late = [f"order: {t}" for t, after in instance.rows("follows") if start[t] <= start[after]]
        return Evaluation(sum(u * start[t] for t, u in instance.rows("tasks")), late)


def test_a_solution_with_numbers_and_ids_of_another_column():
    tasks = [("a", 1), ("b", 2), ("c", 4)]
    result = solve(from_tables(Rota, {"tasks": tasks, "follows": [("b", "a"), ("c", "b")]}))
    assert_proves(result, 10)
    assert result.solution["start"].tolist() == [0, 1, 2]
    assert_proves(solve(from_tables(Rota, {"tasks": tasks, "follows": [("a", "a")]})), None)
    with pytest.raises(InputError, match="row 1: unknown after 'd'"):
        from_tables(Rota, {"tasks": tasks, "follows": [("a", "d")]})
    assert selftest(Rota, trials=15).passed


def changed(tmp_path, old, new):
    assert old in COVERAGE
    (file := tmp_path / "mine.py").write_text(COVERAGE.replace(old, new, 1))
    return file


BUDGET = 'spent <= instance.parameters["budget"]'
FAULTS = [
    (BUDGET, "spent <= 1e6", "model too loose"),
    (BUDGET, BUDGET + " - 1", "model too tight"),
    ("value[p] * m.covered[p]", "max(value[p], 1) * m.covered[p]", "values differ"),
    ("cost[u] * m.recruit[u]", "1.1 * cost[u] * m.recruit[u]", "model too tight"),
    ("m.recruit[u] for u in users_at[p]", "m.recruit[u] for u in users_at[p][:2]", "values differ"),
    ("value[place] for", "value[place] * cost[0] for", "crash"),
]


@pytest.mark.parametrize(("old", "new", "finding"), FAULTS)
def test_selftest_finds_and_shrinks_a_planted_fault(crowdopt, tmp_path, old, new, finding):
    ran = crowdopt("selftest", changed(tmp_path, old, new), "--json", "-o", "witness.json")
    assert (ran.code, ran.records[0]["finding"]) == (1, finding)
    assert sum(read("witness.json", problem="mine.py").sizes.values()) <= 7


@pytest.mark.parametrize("name", ["gap", "office", "slot", "once", "poc", "pstasker", "sparse"])
def test_the_built_in_problems_pass_selftest(name):
    found = selftest(name, trials=6 if name == "poc" else 12, time_limit=None)
    assert found.passed and 0 < found.valid_solutions < found.solutions


@pytest.mark.parametrize(
    ("old", "new"), [FAULTS[0][:2], ("value[p] * m.covered[p]", "2 * value[p] * m.covered[p]")]
)
def test_a_model_that_its_evaluator_contradicts_proves_nothing(tmp_path, old, new, caplog):
    result = solve(generate(changed(tmp_path, old, new), budget=3))
    assert result.status != "optimal" and result.bound is None and "selftest" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "at", "says"),
    [
        ('"coverage", "max"', '"coverage", "most"', "name, sense", 'sense = "max" or "min"'),
        ('"coverage", "max"', '"gap", "max"', "name, sense", "a name of its own"),
        ('key=("place",)', 'key=("plaice",)', "    tables = (", "'plaice' is none of the columns"),
        ('amount("cost")', '"cost"', "    tables = (", "write 'cost' as ids(...)"),
        (
            '(ids("user"),))\n',
            '(ids("person"),))\n',
            "solution = T",
            "no table has the id 'person'",
        ),
        ("def evaluate", "def evalute", "def evalute", "rename it 'evaluate'"),
        ("def model(self, instance)", "def model(self)", "def model", "model(self, instance)"),
        ("        return m\n", "        pass\n", "def model", "must return a ConcreteModel"),
        (', sense="maximize"', "", "def model", "sense=pyo.maximize"),
        ("m.covered[p] for", "m.covered[p] ** 2 for", "def model", "worth is not linear"),
        ("return model.recruit", "return model.covered", "def decisions", "unknown user"),
        ("return model.recruit", "return [1]", "def decisions", "an indexed variable"),
        ("return Evaluation(", "return (", "def evaluate", "must return Evaluation"),
        ('"places", "value")\n        u', '"places", "valu")\n        u', '"valu"', "mean 'value'"),
        ("=spent <=", "=sum([]) <=", "=sum([])", "total(...) for a sum"),
        ("users_at[p])", "users_at[0])", "users_at[0]", "KeyError"),
        ('"budget": 1.5', '"budgets": 1.5', "def generate", "Did you mean 'budget'"),
        ('{"by-density"', '{"exact"', "methods = {", "rename 'exact'"),
    ],
)
def test_a_mistake_names_its_file_and_line(crowdopt, tmp_path, old, new, at, says):
    file = changed(tmp_path, old, new)
    line = next(k for k, text in enumerate(file.read_text().splitlines(), 1) if at in text)
    ran = crowdopt("generate", file, "-o", "x.json")
    ran = ran if ran.code else crowdopt("compare", "x.json", "--problem", file)
    assert ran.code == 2 and f"mine.py, line {line}" in ran.err and says in ran.err
    assert len(ran.err.splitlines()) == 1


def test_a_variant_may_not_change_the_evaluator_alone():
    class Doubled(Gap):
        def evaluate(self, instance, solution):
            return Evaluation(2 * super().evaluate(instance, solution).objective)

    with pytest.raises(InputError, match="its optimum would be the parent's"):
        generate(Doubled)


def test_a_file_with_several_problems(crowdopt, tmp_path):
    (tmp_path / "two.py").write_text(COVERAGE + "\n\nclass Other(Coverage):\n    pass\n")
    assert "two.py:Coverage" in crowdopt("generate", "two.py", "-o", "x.json").err
    assert crowdopt("generate", "two.py:Other", "-o", "x.json").code == 0
    assert (
        crowdopt("solve", "x.json", "--problem", "two.py", "--json").records[0]["problem"]
        == "other"
    )
    assert "not of 'coverage'" in crowdopt("solve", "x.json", "--problem", "two.py:Coverage").err


@pytest.mark.parametrize("form", ["x.json", "x.xlsx", "folder"])
def test_an_unused_column_is_named(form, tmp_path, caplog):
    class Due(Gap):
        tables = (Table("pairs", (amount("deadline"),)),)

        def extend(self, rng, tables):
            tables["pairs"]["deadline"] = 1
            return tables

    class Plain(Gap):
        name = "due"

    write(due := generate(Due), tmp_path / form)
    assert solve(due, "greedy").status == "feasible"
    assert not caplog.text
    read(tmp_path / form, problem=Plain)
    assert "does not use the column 'deadline'" in caplog.text


def test_solve_model_reports_a_changed_objective():
    sack = knapsack([9, 1, 1], [4, 2, 2], 4)
    model = build_model(sack)
    assert solve_model(sack, model).model_bound == 9
    model.total_value.expr = sum(model.assign.values()) + 10
    result = solve_model(sack, model)
    assert (result.status, result.objective, result.bound) == ("feasible", 2, None)
    assert (result.model_status, result.model_objective, result.model_bound) == ("optimal", 12, 12)
    assert result.confirmed_by


def test_a_foreign_model_is_pointed_to_the_definition():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1))
    model.goal = pyo.Objective(expr=model.x)
    with pytest.raises(InputError, match="define a Problem"):
        solve_model(knapsack([1], [1], 1), model)
