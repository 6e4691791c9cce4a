"""POC's claims: each check can fail, and the experiments say where a claim holds."""

import pytest

from crowdopt.benchmarks.audit.poc import comparisons, runs, theorems, trends, weight
from crowdopt.benchmarks.audit.poc.comparisons import Axis
from crowdopt.benchmarks.audit.poc.theorems import BuysAll, DispatchesToTheNextPhone, ServesAtOnce
from crowdopt.instances import from_tables, generate
from crowdopt.solvers import solve
from support.audit import Few

AUDIT = Few()
BROKEN = {
    "time queues": lambda: theorems.check_every_slot(AUDIT, ("Q", "S"), BuysAll),
    "time available": lambda: theorems.check_every_slot(AUDIT, ("a phone",), ServesAtOnce),
    "slot rule": lambda: theorems.check_slot_rule(AUDIT, DispatchesToTheNextPhone),
    "drift": lambda: theorems.check_drift(AUDIT, with_constant=False),
    "stationary policy": lambda: theorems.check_stationary_policy(AUDIT, buys_all=True),
    "profit": lambda: theorems.check_near_optimality(AUDIT, "greedy"),
}


@pytest.mark.parametrize("check", BROKEN)
def test_a_broken_variant_is_refuted(check):
    finding = BROKEN[check]()
    assert finding.verdict == "refuted" and finding.witness is not None


def test_the_published_algorithm_passes_the_same_checks():
    assert theorems.check_every_slot(AUDIT, ("",)).verdict == "no counterexample in 4 trials"
    for check in (theorems.check_slot_rule, theorems.check_drift, theorems.check_stationary_policy):
        assert check(AUDIT).verdict.startswith("no counterexample")
    assert theorems.check_near_optimality(AUDIT).verdict.startswith("vacuous")


def test_the_drift_constants_by_hand():
    tables = {
        "types": [("a", 1, 2, 3), ("b", 1, 1, 5)],
        "phones": [("p",), ("q",)],
        "arrivals": [],
        "offers": [(0, "p", 7)],
    }
    constants = theorems.drift_constants(from_tables("poc", tables, slots=1, p_max=2))
    assert constants == (16 + 9 + 4 + 25 + 11**2, 175 + 2 * 2 * 2 * (6 + 5))


def test_a_reading_is_what_a_user_would_set():
    own, options = {"phones": 9, "slots": 900, "first_offer": "start"}, {"queue_cap": "none"}
    result = solve(generate("poc", seed=2, **own), "greedy", **options)
    found = runs.PocRuns.at(AUDIT, own, [2])[0].run("greedy", options)
    assert found[:2] == pytest.approx((result.objective, result.metrics["paper_objective"]))


def test_the_bound_is_above_what_capped_queues_score():
    for score in runs.SCORES.values():
        seeds = comparisons.scores(AUDIT, {"phones": 9, "slots": 900, "score": score}, range(4))
        assert all(max(run, key=run.get) == "bound" for run in seeds)


def test_neither_served_profit_nor_unstable_queues_vote_on_the_wider_lead(monkeypatch):
    monkeypatch.setattr(trends, "TYPES", comparisons.TYPES._replace(values=(4, 5)))
    finding = trends.gap_widens(AUDIT)
    assert finding.verdict == "reproduced" and "served requests" in finding.measured
    assert {reading.setting["score"] for reading in finding.readings} == {"paper_objective"}
    assert finding.control.can_pass and finding.control.can_fail


def test_queues_without_a_cap_fail_the_test_of_stability():
    small = {"phones": 10, "slots": 3000}
    assert {point.verdict for point in weight.phases(AUDIT, "poc", small)} == {"reproduced"}
    unlimited = weight.phases(AUDIT, "greedy", small | {"queue_cap": "none"})
    assert {point.verdict for point in unlimited} == {"not reproduced"}


def test_a_change_of_winner_is_reported_where_it_happens():
    axis = Axis("phones", (100, 125), "{} phones")
    finding = comparisons.poc_is_best(AUDIT, axis, uncapped=True)
    capped, _, unlimited = finding.readings[:3]
    assert capped.where == "holds at 100 phones; does not hold at 125 phones"
    assert all("GREEDY leads at 125" in words for words in (finding.measured, finding.headline))
    assert unlimited.verdict == "inconclusive"
    assert "no policy" in unlimited.points[0].figure and "(4)" in unlimited.points[1].figure
    assert finding.control.can_pass and finding.control.can_fail


@pytest.mark.parametrize(("last", "holds"), [(199.5, True), (190, False)])
def test_a_rising_profit_may_level_off_but_not_fall(last, holds):
    series = [[profit] * 2 for profit in (100, 140, 170, 190, 196, 198, 199, 200, last)]
    assert all(p.verdict == "reproduced" for p in trends._rises_and_slows(series)) == holds


def test_a_dip_is_shown_though_the_profit_recovers():
    curve = [[{"random": profit}] * 2 for profit in (1, 2, 3, 4, 5, 6, 8, 7, 9)]
    point = trends._falls(curve, "random")
    assert point.verdict == "inconclusive" and "dip from 8.0 at 200 phones to 7.0" in point.figure


@pytest.mark.parametrize(
    ("first", "last", "verdict"),
    [
        (0.6, 0.97, "reproduced"),
        (0.6, 0.9, "not reproduced"),
        (0.6, 1.2, "inconclusive"),
        (0.99, 0.97, "not reproduced"),
    ],
)
def test_convergence_needs_a_rise_to_the_optimum(first, last, verdict):
    assert weight.converges([[first, last]] * 2, (20, 500)).verdict == verdict


@pytest.mark.parametrize(("power", "is_linear"), [(1, True), (0, False), (0.25, False), (2, False)])
def test_only_a_rising_line_is_linear(power, is_linear):
    curve = [7 + V**power for V in runs.WEIGHTS]
    verdict = weight.linear("", [curve] * 2, runs.WEIGHTS).verdict
    assert verdict == ("reproduced" if is_linear else "not reproduced")
