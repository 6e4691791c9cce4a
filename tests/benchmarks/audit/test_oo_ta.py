"""The audit of OO-TA measures what `solve` does, and its tests can pass and fail."""

import numpy as np
import pytest

from crowdopt.benchmarks import claims
from crowdopt.benchmarks.audit.oo_ta import fields, figures, runs
from crowdopt.benchmarks.audit.verdicts import Point, Reading
from crowdopt.instances import generate
from crowdopt.models.sparse.evaluator import cycle_error
from crowdopt.solvers import solve
from support.audit import Few

FIELD = generate("sparse", cells=8, cycles=15)


@pytest.fixture
def small(monkeypatch):
    """An audit in which a small field stands in for Piemonte."""
    monkeypatch.setattr(runs, "piemonte", lambda _, kind: FIELD.replace(inference=kind))
    return Few()


@pytest.mark.parametrize(
    ("variant", "count"),
    [*((setting, "best") for setting in runs.READINGS), (runs.TILTED, 4)],
    ids=str,
)
def test_a_reading_gives_what_solve_gives_with_its_options(small, variant, count):
    own = runs.own_runs(small, "idw", variant)
    trial, instance = runs.trials(small, "idw", own, variant, count)[1], own[0].instance
    ranking = {"lambda_su": variant["lambda_su"]} if "lambda_su" in variant else {}
    options = {"oo-ta": variant, "gpr": ranking, "ernd": ranking, "qbc": {}, "uns": {}}
    for method, outcome in ({"oo-ta": trial.own} | trial.baselines).items():
        given = options[method] | ({} if method == "oo-ta" else {"count": count})
        metrics = solve(instance, method, seed=1, **given).metrics
        assert outcome.quality == metrics["DQ"]
        for score in ("IE", "TC", "AE"):
            assert figures._scores(trial, score)[method] == pytest.approx(metrics[score])


def test_the_optimal_number_is_the_shortest_good_start_of_the_ranking():
    run = runs.oo_ta(FIELD, 0, {})
    for (t, order), needed in zip(run.orders.items(), run.needed, strict=True):
        good = [cycle_error(FIELD, t, np.sort(order[:k])) < 0.4 for k in range(1, 9)]
        assert good.index(True) + 1 == needed


@pytest.mark.parametrize("seed", range(6))
def test_the_least_sufficient_count_is_the_first_that_meets_the_quality(seed):
    field = generate("sparse", cells=8, cycles=15, seed=seed)
    run = runs.oo_ta(field, seed, {})
    good = [
        sum(cycle_error(field, t, np.sort(order[:k])) < 0.4 for t, order in run.orders.items())
        for k in range(1, 9)
    ]
    assert run.least_sufficient == [cycles >= 12 for cycles in good].index(True) + 1


def test_the_wins_count_together_only_under_one_kind_of_inference(monkeypatch):
    yes, no = "reproduced", "not reproduced"
    verdicts = {"IE": (yes, no, yes), "TC": (no, yes, yes), "AE by rank": (yes, yes, yes)}

    def lowest(score, _):
        return [Point("", "", verdict) for verdict in verdicts.get(score, (no, no, no))]

    monkeypatch.setattr(figures, "_lowest", lowest)
    assert figures._wins_all({}) == [False, False, True]


def test_a_loss_names_the_baseline_that_decides_it(monkeypatch):
    monkeypatch.setattr(figures, "_scores", lambda trial, _: trial)
    seeds = [{"oo-ta": 5, "qbc": qbc, "ernd": 6, "gpr": 4, "uns": 6} for qbc in (0, 6)]
    assert figures._lowest("TC", {"knn": seeds}) == [
        Point("knn", "a lead of -1.0 ± 0.0 over gpr", "not reproduced")
    ]


def test_no_reading_departs_from_the_papers_loss_or_check():
    for setting in runs.READINGS:
        assert setting["update"] != "quantile" and setting.get("quality") != "held-out"


def test_a_rare_verdict_is_shown_though_it_needs_two_changes():
    def reading(count, rate, verdict):
        return Reading({"count": count, "rate": rate}, [Point("", "", verdict)])

    usual = [reading(count, rate, "not reproduced") for count in (1, 2) for rate in (1, 2)]
    rare = reading(2, 3, "reproduced")
    assert figures._shown([*usual, rare]) == [*usual[:2], rare]


def test_a_learner_that_does_not_learn_misses_the_regret_bound(monkeypatch):
    monkeypatch.setattr(fields, "_HORIZONS", (400,))
    finding = fields.regret(Few())
    assert finding.verdict == "reproduced"
    assert finding.control.can_pass and finding.control.can_fail
    monkeypatch.setattr(fields, "_TOLD_EXP3_DOM", {"rate": 1e-9, "quality": "oracle"})
    monkeypatch.setattr(fields, "_TOLD_ABSOLUTE", fields._TOLD_EXP3_DOM)
    assert fields.regret(Few()).verdict == "not reproduced"


def test_too_few_cells_miss_the_quality():
    def judged(count):
        chosen = [runs.baseline(FIELD, "random", seed, {"count": count}) for seed in range(4)]
        return figures.quality_point("", chosen).verdict

    assert (judged(1), judged(8)) == ("not reproduced", "reproduced")


def test_the_figures_need_the_data(monkeypatch):
    monkeypatch.delenv("CROWDOPT_DATA", raising=False)
    ids = ["error", "quality-piemonte", "cost", "allocation-error", "savings"]
    assert claims([f"oo-ta-{id}" for id in ids])["verdict"].tolist() == ["needs CROWDOPT_DATA"] * 5
