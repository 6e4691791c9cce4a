"""The audit of PSTasker: its runs are what users get, and its tests can fail."""

from types import SimpleNamespace

import pytest

from crowdopt.benchmarks.audit.pstasker import PAPER, allocation, runs, utility
from crowdopt.instances import generate
from crowdopt.solvers import solve
from support.audit import Few

SMALL = (("sightings", 4), ("subareas", 3), ("cycles", 4))
NAMES = {"PSTasker": "pstasker", "NGA": "nga", "NGCR": "ngcr", "RA": "random"}


def test_fixing_the_wrong_pairs_is_refuted_and_fixing_the_underloaded_is_not():
    finding = allocation.check_fixing_first(Few())
    assert finding.verdict == "no counterexample in 4 trials"
    assert finding.control.can_pass and finding.control.can_fail


def runs_on(data, point, seed):
    return runs.PlanRuns.at(Few(), {"data": data, **point}, [seed])[0]


def assert_same_runs(trial, instance):
    for name, method in NAMES.items():
        options = {"underloaded_first": True} if method in ("nga", "ngcr") else {}
        result, outcome = solve(instance, method, seed=1, **options), trial.outcome(name, True)
        known = {"objective": result.objective, **result.metrics}
        assert all(known[key] == pytest.approx(outcome[key]) for key in outcome.keys() - {"plan"})


def test_a_reading_gives_what_its_options_give_a_user():
    point = {"tasks": 5, "participants": 40, "bandwidth": 2}
    trial = runs_on(runs.Data(SMALL, (1, 1)), point, 1)
    assert_same_runs(trial, generate("pstasker", seed=1, later_rates=True, **dict(SMALL), **point))


def test_so_does_a_reading_of_new_york(data):
    york = runs.NEW_YORK[0]
    source = {"source": data / york.file, "timezone": "America/New_York"}
    instance = generate("pstasker", seed=1, later_rates=True, **source, **york.setting)
    assert_same_runs(runs_on(york, {}, 1), instance)
    assert instance.cells.weight.shape == (20, 2000)


@pytest.mark.parametrize("score", [runs.PLANNED, runs.REALISED, runs.LATER])
def test_no_method_exceeds_the_bound_on_its_score(score):
    point = {"tasks": 5, "participants": 30, "bandwidth": 2}
    for seed in range(4):
        trial = runs_on(runs.Data(SMALL, (1, 1)), point, seed)
        best = max(trial.utility(method, {"score": score}) for method in (*NAMES, "local-search"))
        assert best <= trial.utility("bound", {"score": score}) < 1.5 * best


def made_up(**scores):
    trials = [SimpleNamespace(utility=lambda method, _: scores[method])] * 3
    return SimpleNamespace(file=None, scored_by=lambda _: {}, points=lambda _: [("here", trials)])


@pytest.mark.parametrize(
    ("pstasker", "search", "bound", "verdict"),
    [
        (1.1, 1.1, 1.2, "reproduced"),
        (1.02, 1.1, 1.2, "not reproduced"),
        (1.02, 1.04, 1.2, "inconclusive"),
        (1.02, 1.04, 1.05, "inconclusive"),
    ],
)
def test_only_a_lead_that_a_plan_reaches_counts_against_the_paper(pstasker, search, bound, verdict):
    scores = {"PSTasker": pstasker, "local-search": search, "bound": bound}
    finding = utility.check_gains(Few(), [made_up(**scores, NGCR=1, NGA=0.9, RA=0.8)])
    assert finding.readings[0].points[0].figure.split()[4] == "NGCR"
    assert finding.verdict == verdict
    assert ("no plan is known" in finding.measured) == (search < 1.073 < bound)
    assert finding.control.can_pass == (bound > 1.073) and finding.control.can_fail


def test_every_synthetic_experiment_has_readings_and_a_control(monkeypatch):
    monkeypatch.setitem(runs.CENTRE, "participants", 40)
    monkeypatch.setitem(runs.SWEEPS, "participants", (20, 40, 80))
    monkeypatch.setattr(runs.Data, "setting", property(lambda _: dict(SMALL)))
    audit = Few()
    synthetic = [c for c in PAPER.claims if c.left_open and not c.id.endswith("nyc")]
    assert synthetic
    for claim in synthetic:
        finding = claim.test(audit)
        assert len(finding.readings) > 1 and finding.control, claim.id
