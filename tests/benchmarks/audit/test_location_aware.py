"""The location-aware paper's checks pass on its algorithms, and fail on broken ones."""

import numpy as np
import pytest

from crowdopt.benchmarks import claims
from crowdopt.benchmarks.audit.location_aware import (
    PAPER,
    fairness,
    guarantees,
    runs,
    theorems,
)
from crowdopt.benchmarks.audit.verdicts import rising
from crowdopt.instances import generate, write
from crowdopt.solvers import solve
from crowdopt.solvers.once.controller import Ocp
from support.audit import Few

CLAIMS = {claim.id: claim for claim in PAPER.claims}
FEW = Few()


@pytest.mark.parametrize("name", [claim.id for claim in theorems.CLAIMS] + ["oca-ratio"])
def test_a_theorem_holds_and_its_broken_variant_is_refuted(name):
    finding = CLAIMS[name].test(FEW)
    assert finding.verdict.startswith("no counterexample") and finding.control.can_fail


@pytest.mark.parametrize("name", ["ocp-near-optimal", "focp-near-optimal"])
def test_random_fails_the_guarantee_that_the_policy_meets(name):
    finding = CLAIMS[name].test(FEW)
    assert finding.verdict.startswith("vacuous")
    assert finding.control.can_pass and finding.control.can_fail


def test_an_idle_policy_is_refuted_with_a_witness(monkeypatch):
    class Idle(Ocp):
        def assign(self, market):
            return 0 * market.gain

    monkeypatch.setattr(guarantees, "_SLOTS", 100)
    finding = guarantees.check_near_optimality(FEW, Idle)
    assert finding.verdict == "refuted" and finding.witness is not None


def test_the_drift_bound_needs_its_constant():
    assert guarantees.check_drift(FEW, Ocp).verdict == "no counterexample in 200 trials"
    assert guarantees.check_drift(FEW, Ocp, allowed=0).verdict == "refuted"


def test_only_the_plain_greedy_breaks_the_ratio_and_its_witness_replays(crowdopt, tmp_path):
    finding = CLAIMS["oca-greedy-knapsack"].test(FEW)
    verdicts = [reading.verdict for reading in finding.readings]
    assert verdicts == ["not reproduced", "reproduced", "reproduced"]
    write(finding.witness, path := tmp_path / "witness.json")
    assert crowdopt(*finding.replay.format(path).split(), "--json").records[0]["ratio"] > 1.582


def test_every_figure_needs_the_traces(monkeypatch):
    monkeypatch.delenv("CROWDOPT_DATA", raising=False)
    figures = [c.id for c in PAPER.claims if c.place.startswith("Fig.") and c.tested]
    assert set(claims(figures)["verdict"]) == {"needs CROWDOPT_DATA"}


def test_the_offline_order_depends_on_what_random_sees(data):
    finding = CLAIMS["oca-order-blind"].test(FEW)
    holds = {r.setting["blind"]: r.points[-1].verdict == "reproduced" for r in finding.readings}
    assert holds == {"false": True, "true": False}
    assert finding.headline.endswith(finding.measured)


def test_a_reading_gives_what_a_user_gets_from_its_options(data):
    class One(Few):
        def seeds(self, quick, full):
            return range(3, 4)

    setting = {"arrival_scale": 1, "beta": 10, "spend": "slot", "head_start": 30}
    (found,) = runs.runs_at(One(), runs.Place("RW", types=3), setting)
    sizes = {"workers": 10, "types": 3, "beta": 10}
    instance = generate("once", source=data / "kaist", mobility="walk", seed=3, **sizes)
    baseline = {"spend": "slot", "head_start": 30, "seed": 3}
    for name, result in {
        "OCP": solve(instance, "ocp"),
        "FOCP": solve(instance, "focp"),
        "GA": solve(instance, "greedy", **baseline),
        "RA": solve(instance, "random", **baseline),
    }.items():
        assert found.run(name, setting).value == pytest.approx(result.metrics["paper_objective"])
        assert found.run(name, setting).honest == pytest.approx(result.objective)


def test_baselines_of_either_budget_start_both_full_and_empty():
    assert len({(s["spend"], "head_start" in s) for s in runs.OF_ALL_METHODS}) == 4


def test_a_curve_with_a_dip_does_not_rise():
    def verdict(*means):
        return rising("", [[mean, mean + 1, mean + 2] for mean in means]).verdict

    assert verdict(1, 2, 3) == "reproduced" and verdict(1, 1) == "inconclusive"
    assert verdict(1, 4, 3) == verdict(3, 2) == "not reproduced"


def test_a_gain_that_no_policy_could_reach_is_undecided():
    lost, gained = np.full((2, 3), 0.1), np.full((2, 3), 0.5)
    assert fairness._trade_off_at("", lost, gained, most=0.6).verdict == "inconclusive"
    assert fairness._trade_off_at("", lost, gained, most=0.9).verdict == "not reproduced"
