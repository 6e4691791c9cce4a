"""`slot` and `once`: optima, the policies, and their theorems."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from crowdopt.benchmarks import compare
from crowdopt.instances import from_tables, generate
from crowdopt.models import InputError, build_model, evaluate
from crowdopt.models.once.tangents import Term
from crowdopt.solvers import controller, online, solve, solve_model, take_slot
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.once import hindsight, sizes
from crowdopt.solvers.once.controller import Focp, Ocp, reach_in
from crowdopt.solvers.once.network import Prices, network_of
from crowdopt.solvers.once.policies import run_controller
from crowdopt.solvers.slot.methods import by_rule, optimally
from differential.online import once_case
from support import online as plain
from support import rational
from support.cases import BACKENDS, INSTALLED, OPTIMA, assert_proves, case, cases_of

POLICIES = ["ocp", "focp", "pacing", "greedy", "random"]
RUN = generate("once", workers=4, types=2, regions=9, slots=120, seed=1)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize("name", cases_of("slot", "once"))
def test_known_optima_are_proved(name, method, backend):
    assert_proves(solve(case(name), method, backend=backend), OPTIMA[name], rel=1e-8)


@given(plain.slot_instances())
def test_slot_equals_brute_force(instance):
    optimum = plain.slot_optimum(instance)
    for method in ("exact", "milp"):
        assert_proves(solve(instance, method), optimum)
    assert (
        solve(instance, "ocp").objective - 1e-9 <= optimum <= solve(instance, "bound").bound + 1e-9
    )


@given(plain.once_instances())
def test_policy_is_at_most_exact_and_exact_at_most_the_bound(instance):
    optimum = plain.once_optimum(instance)
    for method in ("exact", "milp"):
        assert_proves(solve(instance, method), optimum)
    assert optimum <= solve(instance, "bound").bound + 1e-9
    assert all(solve(instance, policy).objective <= optimum + 1e-9 for policy in POLICIES)


@pytest.mark.parametrize("seed", range(8))
def test_branch_and_price_equals_the_plain_model(seed):
    instance = generate("once", workers=3, types=3, regions=4, slots=8, seed=seed)
    exact = solve(instance)
    assert_proves(exact, solve(instance, "milp", warm_start=exact).objective)


@pytest.mark.parametrize("backend", BACKENDS)
def test_fairness_on_every_back_end_with_a_warm_start(backend):
    instance = case("once-1", utility="fairness")
    result = solve(instance, "milp", backend=backend, warm_start=solve(instance, "greedy"))
    assert_proves(result, plain.once_optimum(instance))


@pytest.mark.parametrize("seed", range(1, 25))
def test_fairness_at_extreme_beta_and_mixed_scales(seed):
    instance, backend = rational.awkward_fairness(seed), INSTALLED[seed % len(INSTALLED)]
    optimum = plain.once_optimum(instance)
    for method in ("exact", "milp"):
        assert_proves(solve(instance, method, backend=backend), optimum)
    assert solve(instance, "bound").bound >= optimum * (1 - 1e-12)


@pytest.mark.parametrize("beta", [1e-30, 1e-6, 1, 1e6, 1e30])
def test_a_cut_holds_for_all_whole_tasks_and_touches_at_its_point(beta):
    value, tasks = np.array([1e-9, 0.7, 1, 1e11]), np.indices((3,) * 4).reshape(4, -1).T
    term, means = Term(beta, [], value, np.full(4, 2), 2 * value.sum()), tasks @ value
    for k, point in enumerate(means):
        gains, intercept = term.cut(point)
        allowed, true = intercept + tasks @ gains, np.log1p(beta * means)
        assert (allowed >= true * (1 - 1e-12)).all() and gains.max() <= term.top * (1 + 1e-12)
        assert allowed[k] == pytest.approx(true[k], rel=1e-12, abs=0)


def test_cuts_placed_by_the_lp_give_the_same_optimum(monkeypatch):
    monkeypatch.setattr(hindsight, "_QUICK_TO_CUT", 0)
    result = solve(instance := case("once-1", utility="fairness"))
    assert_proves(result, plain.once_optimum(instance))
    assert result.route == "LP in hindsight, MILP in hindsight"


def test_a_copy_of_a_steep_model_takes_a_constraint_and_a_warm_start():
    instance = case("wrong/once-fairness")
    model = build_model(instance).clone()
    model.mean_value["a", 2, 0].setlb(1e9)
    result = solve_model(instance, model, warm_start=solve(instance, "greedy"))
    # The first worker has time for one task, and the second has money for one.
    assert_proves(result, np.log1p(1e6 * np.array([21254953392, 60208284880]) / 4).sum())


def test_hindsight_is_proved_for_ten_workers_and_a_hundred_slots():
    assert solve(generate("once", workers=10, slots=100, seed=2)).status == "optimal"


@pytest.mark.parametrize("utility", ["value", "fairness"])
@pytest.mark.parametrize("seed", range(1, 7))
def test_the_best_prices_and_any_others_give_a_valid_bound(seed, utility):
    drawn = once_case(rng := np.random.default_rng(seed), utility)
    net, beta = network_of(drawn.instance), drawn.instance.parameters["beta"]
    for scale in 10.0 ** rng.uniform(-4, 1, 50):
        lengths = (len(net.budget), len(net.arrived), net.batch.shape[1])
        prices = Prices(
            *(scale * rng.random(n) for n in lengths), None if utility == "value" else beta
        )
        assert prices.bound(net) >= drawn.optimum
    result = solve(drawn.instance, route="prices")
    assert result.objective * (1 - 1e-9) <= drawn.optimum <= result.bound * (1 + 2e-9)


@pytest.mark.parametrize("utility", ["value", "fairness"])
def test_a_long_run_ends_by_itself_close_to_its_bound(utility, monkeypatch):
    monkeypatch.setattr(sizes, "_MOST_TO_PROVE", 1000)
    instance = generate("once", workers=4, types=2, regions=9, slots=600, utility=utility)
    result = solve(instance)
    assert (result.status, result.route) == ("feasible", "prices over time")
    assert result.gap < 0.002 and "no proof was tried" in result.message
    assert result.bound <= solve(instance, "bound").bound
    assert solve(instance, time_limit=0).bound >= result.objective


def test_a_listed_exact_is_the_reference_of_a_long_run(monkeypatch):
    monkeypatch.setattr(sizes, "_MOST_TO_PROVE", 100)
    quick, tight = compare(RUN, ["greedy"]), compare(RUN, ["exact", "greedy"])
    assert tight["bound"].max() < quick["bound"].min()


def test_far_beyond_a_proof_the_reference_is_the_bound(monkeypatch):
    instance = generate("once", workers=20, slots=500)
    with pytest.raises(InputError, match="use the method `exact` or `bound`"):
        solve(instance, "milp")
    table = compare(instance)
    monkeypatch.setattr(sizes, "_MOST_TO_PRICE", 1000)
    with pytest.raises(InputError, match="use the method `bound`"):
        solve(instance)
    assert table["method"].tolist() == ["bound", *POLICIES]
    assert set(table["reference"]) == {"bound"} and (table["objective"] < table["bound"])[1:].all()


def test_the_rule_is_strictly_worse_when_a_queue_underflows():
    tables = {
        "workers": [("w", 0, 0, 2, 0, 1), ("v", 0, 0, 2, 0, 1)],
        "skills": [("w", "a", 1, 1), ("v", "a", 1, 1)],
        "queues": [("a", 0, 0, 3, 2, 2, 1), ("a", 1, 0, 2, 2, 2, 1)],
    }
    instance = from_tables("slot", tables)
    assert (solve(instance, "ocp").objective, solve(instance).objective) == (6, 10)


@pytest.mark.parametrize("kind", [Ocp, Focp])
def test_the_rule_is_optimal_in_every_visited_state(kind):
    instance = generate("once", workers=4, types=2, regions=9, slots=200)
    control = kind(instance, Run(options={"V": 10.0, "assignment": "rule"}))
    for slot in range(instance.slots):
        market = control.market(reach := reach_in(instance, slot))
        assert by_rule(market) @ market.gain == pytest.approx(optimally(market, Run())[1], rel=1e-9)
        assert not control.advance(reach, instance.arrivals[slot]).underflow


@pytest.mark.parametrize("policy", ["ocp", "focp"])
def test_a_slot_of_a_run_is_a_slot_instance(policy):
    taken = take_slot(RUN, 50, policy, V=10)
    rule = solve(taken, "ocp")
    assert_proves(solve(taken, "milp"), rule.objective)
    assert rule.solution.to_dict("list") == list(stepped(RUN, policy, V=10))[50].to_dict("list")


def stepped(instance, policy, **options):
    control = controller(instance, policy, **options)
    positions, arrivals = instance.tables["positions"], instance.tables["arrivals"]
    for t in range(instance.slots):
        yield control.step(positions[positions["slot"] == t], arrivals[arrivals["slot"] == t])


@pytest.mark.parametrize("policy", ["ocp", "focp"])
def test_the_fast_path_is_the_published_policy(policy):
    value, costs = plain.published_ocp(RUN, V=10, fair=policy == "focp")
    metrics = solve(RUN, policy, V=10).metrics
    assert metrics["paper_objective"] == pytest.approx(value, rel=1e-12)
    assert metrics["overspend"] == pytest.approx(max(costs / RUN.tables["workers"]["budget"]) - 1)
    rows = [
        row
        for t, slot in enumerate(stepped(RUN, policy, V=10))
        for row in slot.assign(slot=t).to_dict("records")
    ]
    assert evaluate(RUN, rows).objective == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(("kind", "target"), [(Ocp, {}), (Focp, {}), (Ocp, {"theta": 3.0})])
def test_compiled_and_stepwise_runs_agree(kind, target):
    run = Run(options={"V": 10.0, "assignment": "rule", **target})
    fast = run_controller(RUN, kind(RUN, run), run)
    slow = run_controller(RUN, type("Stepwise", (kind,), {})(RUN, run), run)
    assert fast.metrics == slow.metrics and bool(fast.metrics["underflow_slots"]) == bool(target)
    assert RUN.frame(fast.decisions).equals(RUN.frame(slow.decisions))


def test_solving_each_slot_exactly_changes_little_without_underflow():
    rule, exact = (solve(RUN, "ocp", assignment=how).objective for how in ("rule", "exact"))
    assert rule == pytest.approx(exact, rel=0.01)  # Ties between equal queues fall differently.


@online
def nearest_first(state, spend=1.0):
    pairs = state.tables["pairs"].merge(state.tables["workers"][["worker", "budget_left"]])
    pairs = pairs[(pairs["backlog"] > 0) & (pairs["cost"] <= spend * pairs["budget_left"])]
    state.memory["calls"] = state.memory.get("calls", 0) + 1
    assert state.memory["calls"] == state.slot + 1
    best = pairs.sort_values("worth", ascending=False).drop_duplicates(["type", "x", "y"])
    return best.drop_duplicates("worker").assign(count=1)


@pytest.mark.parametrize("policy", [*POLICIES, nearest_first])
def test_no_policy_sees_the_future(policy):
    tables = dict(RUN.tables)
    tables["arrivals"].loc[tables["arrivals"]["slot"] >= 60, "count"] = 0
    tables["positions"].loc[tables["positions"]["slot"] > 60, "x"] += 1
    changed = from_tables("once", tables, **RUN.parameters)
    one, other = (solve(instance, policy) for instance in (RUN, changed))
    assert one.status == other.status == "feasible" and one.objective != other.objective
    early = one.solution.query("slot <= 60")
    assert len(early) and early.equals(other.solution.query("slot <= 60"))


def test_a_users_policy_has_options():
    assert solve(RUN, nearest_first, spend=0).objective == 0


@pytest.mark.parametrize("policy", ["ocp", "focp"])
@pytest.mark.parametrize("V", [1, 30, 300])
def test_the_queues_keep_the_theorems_bounds(policy, V):
    metrics = solve(generate("once", workers=10, slots=600, seed=V), policy, V=V).metrics
    assert (metrics["bound_breaches"], metrics["first_breach"]) == (0, None)
    assert all(
        0 < max(metrics["series"][f"{q}_max"]) <= top for q, top in metrics["queue_bounds"].items()
    )


def test_a_breach_is_reported(caplog):
    tables = dict(RUN.tables)
    tables["arrivals"]["count"] *= 50
    metrics = solve(from_tables("once", tables, **RUN.parameters), "ocp").metrics
    assert metrics["bound_breaches"] and metrics["first_breach"] == "Q leaves its bound in slot 3"
    assert metrics["first_breach"] in caplog.text


def test_ocp_as_published_overspends_and_beats_the_stationary_optimum(data):
    instance = generate("once", source=data / "kaist", workers=10)
    result, stationary = solve(instance, "ocp", V=100), solve(instance, "bound").bound
    assert result.objective < stationary < result.metrics["paper_objective"]
    assert 0.1 < result.metrics["overspend"] < 0.2


def test_overspending_fades_as_the_run_grows():
    settings = {"workers": 4, "types": 2, "regions": 9}
    short, long = (
        solve(generate("once", slots=n, **settings), "ocp", V=100) for n in (1000, 10_000)
    )
    assert short.metrics["overspend"] > 5 * long.metrics["overspend"] > 0


def test_each_broken_constraint_is_named():
    rows = [
        (0, "w0", "a", 0, 0, 1),
        (2, "w0", "a", 2, 0, 2),
        (9, "w1", "a", 0, 0, 1),
        (1, "w1", "b", 2, 0, 1),
    ]
    found = {violation.constraint for violation in evaluate(case("once-1"), rows).violations}
    assert found == {"backlog", "range", "tasks_per_slot", "budget", "present", "queue"}


def test_workers_walk_to_neighbouring_regions():
    steps = RUN.tables["positions"].groupby("worker")[["x", "y"]].diff().dropna()
    assert set(np.abs(steps.to_numpy()).ravel()) == {0, 1}


def test_workers_follow_their_traces_back_and_forth():
    trace = [("u", 60 * k, 300 * k + 1, 0) for k in range(3)]
    source = pd.DataFrame(trace, columns=["user", "time", "x", "y"])
    instance = generate("once", source=source, workers=1, slots=10)
    assert instance.tables["positions"]["x"].tolist() == [0, 0, 1, 1, 2, 1, 1, 0, 0, 0]


def test_a_policy_that_names_an_unknown_worker_is_invalid():
    result = solve(RUN, online(lambda state: [("nobody", "type0", 0, 0, 1)]))
    assert result.status == "invalid" and "in slot 0" in result.message
