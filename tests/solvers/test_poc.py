"""`poc`: optima, the policy, and what the paper's way of counting hides."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdopt.instances import from_tables, generate, read_solution, write_solution
from crowdopt.models import InputError, evaluate
from crowdopt.models.poc.plan import Plan
from crowdopt.solvers import controller, online, solve
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.poc import hindsight, refinement
from crowdopt.solvers.poc.controller import Poc
from crowdopt.solvers.poc.policies import run_controller
from support import online as plain
from support.cases import BACKENDS, OPTIMA, assert_proves, case, cases_of

POLICIES = ["poc", "greedy", "random"]
SMALL = {"phones": 4, "load": 0.05, "offer_scale": 0.03}
RUN = generate("poc", slots=300, **SMALL)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize("name", cases_of("poc"))
def test_known_optima_are_proved(name, method, backend):
    assert_proves(solve(case(name), method, backend=backend), OPTIMA[name], rel=1e-8)


@given(plain.poc_instances(), st.integers(1, 6))
def test_policy_is_at_most_exact_and_exact_at_most_any_block_bound(instance, blocks):
    optimum = plain.poc_optimum(instance)
    for method in ("exact", "milp"):
        assert_proves(solve(instance, method), optimum)
    assert_proves(solve(instance, route="periods"), optimum)
    bound = solve(instance, "bound")
    assert optimum - 1e-9 <= bound.bound <= bound.metrics["stationary_optimum"]
    assert (
        optimum - 1e-9
        <= hindsight._solve_blocks(instance, min(blocks, instance.slots), Run())[0].bound
    )
    assert all(solve(instance, policy, V=2).objective <= optimum + 1e-9 for policy in POLICIES)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("method", ["exact", "milp"])
def test_the_unit_of_time_does_not_matter(unit, method):
    tables = dict(case("poc-2").tables)
    tables["offers"]["seconds"] *= unit
    tables["types"]["rate"] /= unit
    parameters = dict(case("poc-2").parameters)
    parameters |= {"price": parameters["price"] / unit, "p_max": parameters["p_max"] * unit}
    assert_proves(solve(from_tables("poc", tables, **parameters), method), OPTIMA["poc-2"])


@pytest.mark.parametrize(
    "settings",
    [
        {"phones": 20, "slots": 500},
        {"phones": 3, "slots": 300, "load": 0.03, "offer_scale": 0.01, "burst": True},
        {"phones": 6, "slots": 300, "load": 0.1, "offer_scale": 0.05},
    ],
)
def test_refined_periods_give_the_optimum_of_the_lp_over_slots(settings):
    instance = generate("poc", **settings)
    by_slots = solve(instance)
    assert (by_slots.status, by_slots.route) == ("optimal", "LP in hindsight")
    assert_proves(solve(instance, route="periods"), by_slots.objective)


def test_a_long_run_is_proved_where_the_plain_model_is_refused():
    instance = generate("poc", phones=30, slots=3000)
    result = solve(instance)
    assert (result.status, result.route) == ("optimal", "LP over refined periods")
    assert solve(instance, "greedy").objective < result.objective <= solve(instance, "bound").bound
    with pytest.raises(InputError, match="use the method `exact` or `bound`"):
        solve(instance, "milp")


def test_refinement_that_is_cut_short_gives_a_plan_and_a_valid_bound(monkeypatch):
    instance = generate("poc", phones=30, slots=3000)
    optimum = solve(instance).objective
    results = [solve(instance, time_limit=0)]
    monkeypatch.setattr(refinement, "_MOST_WORK", 0)
    monkeypatch.setattr(refinement, "_FEWEST_ROUNDS", 1)
    for result in (*results, solve(instance)):
        assert result.status == "feasible" and result.message
        assert result.objective < optimum <= result.bound + 1e-9


def test_a_plan_too_long_to_write_in_time_is_cut_to_its_best_part(monkeypatch):
    instance = generate("poc", phones=30, slots=3000)
    whole = solve(instance)
    monkeypatch.setattr(refinement, "_SECONDS_A_ROW", 2000 / len(whole.solution))
    part = solve(instance, time_limit=1000)
    assert part.status == "feasible" and "only the best part" in part.message
    assert len(part.solution) < 0.6 * len(whole.solution)
    assert whole.objective / 2 < part.objective < whole.objective <= part.bound + 1e-9
    assert solve(instance).objective == whole.objective
    assert solve(instance, time_limit=1000, warm_start=whole).objective == whole.objective


def test_a_run_too_long_to_plan_slot_by_slot_in_time_goes_by_periods(monkeypatch):
    by_slots = solve(RUN, time_limit=1000)
    monkeypatch.setattr(hindsight, "_SECONDS_A_SLOT", 1000)
    by_periods = solve(RUN, time_limit=1000)
    assert (by_slots.route, by_periods.route) == ("LP in hindsight", "LP over refined periods")
    assert by_periods.objective == pytest.approx(by_slots.objective)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_evaluator_follows_equation_3(policy):
    result = solve(RUN, policy, V=5)
    plan, types = Plan.of(RUN.shape, RUN.decisions(result.solution)), RUN.tables["types"]
    waiting, profit = np.zeros(RUN.shape[1:]), 0
    for dispatched, purchased, allocated in zip(*plan, strict=True):
        served = np.minimum(waiting, allocated * types["rate"].to_numpy())
        waiting += dispatched - served
        profit += served.sum(axis=0) @ types["utility"] - purchased.sum()
    assert result.objective == pytest.approx(profit / RUN.slots)


def test_each_broken_constraint_is_named():
    rows = [
        {"slot": 0, "phone": "p0", "purchased": 1},
        {"slot": 0, "phone": "p1", "type": "a", "dispatched": 2, "purchased": 3, "allocated": 1.5},
        {"slot": 1, "phone": "p1", "allocated": 1},
        {"slot": 7, "phone": "p1", "type": "b", "allocated": 0.1},
    ]
    found = {violation.constraint for violation in evaluate(case("poc-1"), rows).violations}
    assert found == {"offer", "arrivals", "p_max", "time_available", "type", "horizon"}


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_a_plan_with_blank_types_survives_a_file(name, tmp_path):
    best = solve(case("poc-1"))
    write_solution(case("poc-1"), best.solution, tmp_path / name)
    assert (
        evaluate(case("poc-1"), read_solution(case("poc-1"), tmp_path / name)).objective
        == best.objective
    )


def test_the_closed_forms_are_optimal_in_every_visited_state():
    instance = generate("poc", slots=200, **SMALL)
    control = Poc(instance, Run(options={"V": 7.3}))
    for slot in range(instance.slots):
        now = instance.arrivals[slot], instance.offered_in(slot)
        rule, model = (
            sum(
                (weight * amount).sum()
                for weight, amount in zip(control.weights(), plan, strict=True)
            )
            for plan in (control.by_rule(*now), control.by_model(*now))
        )
        assert rule == pytest.approx(model, rel=1e-9, abs=1e-9)
        control.advance(*now)


def test_solving_each_slot_exactly_gives_a_valid_run():
    short = generate("poc", slots=60, **SMALL)
    result = solve(short, "poc", V=3.3, assignment="exact")
    assert result.objective == pytest.approx(solve(short, "poc", V=3.3).objective, abs=0.3)


@pytest.mark.parametrize("options", [{"V": 5.0}, {"V": 40.0}, {"V": 5.0, "theta": 6.0}])
def test_compiled_stepwise_and_outside_runs_agree(options):
    run = Run(options={"assignment": "rule", **options})
    fast = run_controller(RUN, Poc(RUN, run), run)
    slow = run_controller(RUN, type("Stepwise", (Poc,), {})(RUN, run), run)
    control, (_, _, arrivals, offers) = controller(RUN, "poc", **options), RUN.tables.values()
    rows = []
    for t in range(RUN.slots):
        decided = control.step(arrivals[arrivals["slot"] == t], offers[offers["slot"] == t])
        rows += decided.assign(slot=t).to_dict("records")
    plans = [Plan.of(RUN.shape, d) for d in (fast.decisions, slow.decisions, RUN.decisions(rows))]
    assert fast.metrics == slow.metrics
    assert all(
        (a == b).all() and (a == c).all() and a.any() for a, b, c in zip(*plans, strict=True)
    )


@online
def first_phone_only(state):
    phone, kind = state.tables["phones"].iloc[0], state.tables["types"].iloc[-1]
    amounts = {"dispatched": kind["arrivals"], "purchased": phone["offered"]}
    return [
        {"phone": phone["phone"], "type": kind["type"], "allocated": min(phone["seconds"], 1)}
        | amounts
    ]


@pytest.mark.parametrize("policy", [*POLICIES, first_phone_only])
def test_no_policy_sees_the_future(policy):
    tables = dict(RUN.tables)
    tables["arrivals"].loc[tables["arrivals"]["slot"] > 150, "count"] = 0
    tables["offers"].loc[tables["offers"]["slot"] > 150, "seconds"] *= 9
    one, other = (solve(i, policy) for i in (RUN, from_tables("poc", tables, **RUN.parameters)))
    assert one.status == other.status == "feasible" and one.objective != other.objective
    assert one.solution.query("slot <= 150").equals(other.solution.query("slot <= 150"))


def test_admitted_profit_exceeds_the_stationary_optimum_and_served_profit_does_not():
    instance = generate("poc")
    result, best = (
        solve(instance, "poc", V=500),
        solve(instance, "bound").metrics["stationary_optimum"],
    )
    assert (best, result.metrics["paper_objective"], result.objective) == pytest.approx(
        (181, 215, 118), rel=0.04
    )
    assert (result.metrics["bound_breaches"], result.metrics["stalled_phones"]) == (0, 0)


def test_poc_stalls_at_v_20_on_the_exact_ties(caplog):
    instance = generate("poc", phones=10, slots=150_000)
    control = Poc(instance, run := Run(options={"V": 20.0, "assignment": "rule"}))
    answer = run_controller(instance, control, run)
    stalled = control.stalled()
    assert answer.metrics["stalled_phones"] == stalled.sum() >= 5 and "have stalled" in caplog.text
    assert (control.Q[stalled, 3] == 20 * 4).all() and (
        control.S[stalled] == control.theta - 20
    ).all()
    assert not control.advance(np.full(4, 9), np.full(10, 9)).purchased[stalled].any()
    assert solve(instance, "poc", V=21).metrics["stalled_phones"] == 0


def test_serving_a_weight_of_zero_ends_the_stall():
    instance = generate("poc", phones=3, slots=400)
    options = {"V": 20.0, "assignment": "rule", "zero_weight": "serve"}

    class Stepped(Poc):
        pass

    ends = []
    for kind in (Poc, Stepped):
        control = kind(instance, run := Run(options=options))
        control.Q[:], control.S[:] = 20 * control.beta, control.theta - 20
        assert not control.stalled().any()
        run_controller(instance, control, run)
        ends.append((control.Q.tolist(), control.S.tolist()))
    assert ends[0] == ends[1] and (control.theta - 20 != control.S).any()


def test_the_burst_has_three_phases_and_the_queues_keep_their_bounds():
    instance = generate("poc", phones=20, burst=True, slots=6000)
    means = instance.arrivals.reshape(3, 2000, 4).mean(axis=1)
    assert means == pytest.approx(np.outer([1, 2, 0.5], [30, 50, 30, 30]), rel=0.06)
    assert solve(instance, "poc").metrics["bound_breaches"] == 0
