"""How points, readings and controls add up to a verdict, and what every paper's claims have."""

import json
import re
import subprocess
import sys
from typing import ClassVar

import pytest

from crowdopt.benchmarks import audit, claims
from crowdopt.benchmarks.audit import poc
from crowdopt.benchmarks.audit.claim import Claim, Finding, Paper, unbroken
from crowdopt.benchmarks.audit.runner import Audit, InstanceRuns
from crowdopt.benchmarks.audit.verdicts import (
    Control,
    Point,
    Reading,
    all_above,
    all_within,
    in_words,
    overall,
    ranking,
    rising,
    whereabouts,
)
from crowdopt.benchmarks.audit.wording import outcomes, span
from crowdopt.benchmarks.intervals import Interval, interval
from crowdopt.models import InputError

RELEASED = """oca-ratio oca-tight oca-greedy-knapsack oca-order-blind oca-order-aware
ocp-task-queues ocp-cost-queues ocp-no-underflow ocp-near-optimal focp-task-queues
focp-fairness-queues focp-cost-queues focp-no-underflow focp-near-optimal ocp-slot-rule
ocp-order-paper ocp-order-honest focp-trade-off poc-queues poc-time-available poc-near-optimal
poc-converges-admitted poc-converges-served poc-best-admitted poc-best-served poc-bursts
pstasker-underloaded pstasker-gains pstasker-gains-nyc pstasker-iterations pstasker-waste
oo-ta-quality-piemonte oo-ta-quality-always oo-ta-savings oo-ta-converges"""
VERDICTS = {"y": "reproduced", "n": "not reproduced", "?": "inconclusive"}
SOUND = Control("the optimum", True, "random", True)


def reading(points, **setting):
    return Reading(setting, [Point(f"n = {k}", "1", VERDICTS[v]) for k, v in enumerate(points)])


@pytest.mark.parametrize(
    ("readings", "verdict"),
    [
        ("yy yy", "reproduced"),
        ("nn nn", "not reproduced"),
        ("yn ny", "holds in part of the range"),
        ("y?", "holds in part of the range"),
        ("n?", "inconclusive"),
        ("yy nn", "depends on the reading"),
        ("yy yn", "depends on the reading"),
    ],
)
def test_a_plain_verdict_needs_every_reading_and_point_to_agree(readings, verdict):
    assert overall([reading(points) for points in readings.split()]) == verdict


def test_a_mixed_verdict_says_where():
    assert whereabouts([reading("yy", k=1), reading("yy", k=2)]) is None
    assert whereabouts([reading("yn", k=1), reading("yy", k=2)]) == (
        "With k=1: holds at n = 0; does not hold at n = 1. With k=2: reproduced"
    )


class Counted(InstanceRuns):
    """Its instance is a number, and it notes all the work that it does."""

    instance_options: ClassVar = {"size": 10}
    method_options: ClassVar = {"plus": {"step": 1}, "same": {}}

    def build(self):
        self.audit.shared(work_done).append("build")
        return self.options["size"] + self.seed

    def play(self, method, options):
        value = self.instance + options.get("step", 0)
        self.audit.shared(work_done).append(method)
        return value


def work_done(_):
    return []


def test_readings_share_the_instances_and_runs_on_which_they_agree():
    run = Audit()
    settings = ({}, {"size": 10, "step": 1, "score": "other"}, {"step": 5})
    found = [Counted.scores(run, s, [0, 1], ["plus", "same"], float) for s in settings]
    assert found[0] == found[1] == [{"plus": 11, "same": 10}, {"plus": 12, "same": 11}]
    assert found[2] == [{"plus": 15, "same": 10}, {"plus": 16, "same": 11}]
    assert run.shared(work_done) == ["build", "plus", "same"] * 2 + ["plus"] * 2


def test_a_large_instance_is_dropped_after_its_batch_and_rebuilt_only_for_other_runs():
    class Large(Counted):
        def batch(self):
            return [("plus", {}), ("same", {})]

    (runs,) = Large.at(run := Audit(), {}, [0])
    assert [runs.run("same"), runs.run("plus"), runs.run("plus", {"step": 2})] == [10, 11, 12]
    assert run.shared(work_done) == ["build", "same", "plus", "build", "plus"]


@pytest.mark.parametrize(
    ("points", "unit", "words"),
    [
        ("yyn?", "point", "holds at 2 of 4 points, fails at 1 and is undecided at 1"),
        ("n?", "case", "fails in 1 of 2 cases and is undecided in 1"),
        ("???", "point", "is undecided at all 3 points"),
        ("yy", "reading", "holds in both readings"),
        ("n", "case", "fails"),
    ],
)
def test_outcomes_are_counted_in_a_sentence(points, unit, words):
    assert outcomes([reading(points)], unit) == words


def test_a_range_of_one_point_is_one_figure():
    assert (span([0.112, 0.108], ".0%"), span([0.3, 0.1, 0.2], ".0%")) == ("11%", "10% to 30%")


def test_rounding_is_no_lead_and_no_rise():
    assert ranking("", [{"a": 0.1 + 0.2, "b": 0.3}] * 5, [("a", "b")]).verdict == "inconclusive"
    assert rising("", [[0.3] * 5, [0.1 + 0.2] * 5]).verdict == "inconclusive"


def test_points_follow_the_intervals():
    assert interval([1, 2, 3]) == pytest.approx((2, 4.302653 / 3**0.5))
    verdicts = ["reproduced", "inconclusive", "not reproduced"]
    assert [all_above([Interval(mean, 1)]) for mean in (2, 0.5, -2)] == verdicts
    assert [all_within((Interval(mean, 1), 0, 4)) for mean in (2, 3.5, 6)] == verdicts
    scores = [[{"a": a + k, "b": k} for k in range(3)] for a in (1, 0, -1)]
    assert [ranking("", runs, [("a", "b")]).verdict for runs in scores] == verdicts


def test_a_test_without_power_is_inconclusive(monkeypatch, crowdopt):
    findings = {
        "sound": Finding.of([reading("yy")], "", SOUND, variants=[reading("nn")], headline="Yes."),
        "lax": Finding.of([reading("yy")], "", Control("the optimum", True, "random", False)),
        "harsh": Finding.of([reading("nn")], "", Control("the optimum", False, "random", True)),
        "blind": unbroken(5, "").against(unbroken(5, ""), "a fault"),
        "keen": unbroken(5, "").against(Finding("refuted", ""), "a fault"),
    }
    made_up = [Claim(k, "Fig. 1", "So.", "How.", lambda _, f=f: f) for k, f in findings.items()]
    monkeypatch.setattr(audit, "_PAPERS", ["poc"])
    monkeypatch.setattr(poc, "PAPER", Paper("A paper", "", made_up))
    rows = crowdopt("claims", "--json").records
    assert [row["verdict"] for row in rows] == [
        "reproduced",
        *["inconclusive"] * 3,
        "no counterexample in 5 trials",
    ]
    assert rows[0]["readings"][0]["figure"] == "n = 0: 1; n = 1: 1"
    assert rows[1]["control"]["can_fail"] is False
    assert rows[0]["variants"][0]["verdict"] == "not reproduced"
    page = crowdopt("claims", "--markdown").out
    assert "- Yes. ([Fig. 1](#sound))\n" in page and ": inconclusive (3); reproduced (1);" in page
    assert "- A control that should fail, and does not: random." in page
    assert "| fails at both points | Fails for n = 0: 1." in page


@pytest.mark.parametrize(
    ("readings", "ours", "words"),
    [
        ("yy y?", False, "depends on the reading, and is contradicted nowhere"),
        ("y?", False, "holds in part of the range, and is contradicted nowhere"),
        ("nn n?", False, "depends on the reading, and is shown nowhere"),
        ("yy nn", False, "depends on the reading"),
        ("nn", True, "no"),
    ],
)
def test_a_mixed_verdict_says_if_points_are_only_undecided(readings, ours, words):
    found = [reading(points) for points in readings.split()]
    assert in_words(overall(found), found, ours) == words


def test_papers_give_the_same_rows_side_by_side():
    ids = ["poc-diagrams", "poc-queues", "oo-ta-diagrams", "oca-diagram"]
    command = [sys.executable, "-m", "crowdopt.cli", "claims", *ids, "--json"]
    lines = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    assert list(map(json.loads, lines)) == list(audit.audit(ids, full=False, seed=0, witnesses=""))


def test_released_ids_are_still_there():
    ids = [claim.id for paper in audit.papers().values() for claim in paper.claims]
    assert set(RELEASED.split()) <= set(ids) and len(set(ids)) == len(ids)


@pytest.mark.parametrize(
    ("paper", "figures", "lemmas"),
    [
        ("location-aware", range(2, 12), (1, 2, 3)),
        ("poc", range(3, 9), (1, 2)),
        ("pstasker", range(7, 11), ()),
        ("oo-ta", range(4, 8), ()),
    ],
)
def test_every_figure_and_lemma_has_a_claim(paper, figures, lemmas):
    places = " ".join(claim.place for claim in audit.papers()[paper].claims)
    for place in (*(f"Fig. {n}" for n in figures), *(f"Lemma {n}" for n in lemmas)):
        assert re.search(rf"{place}(?!\d)", places), place


def test_a_claim_that_needs_data_says_so(monkeypatch):
    monkeypatch.delenv("CROWDOPT_DATA", raising=False)
    assert set(claims(["oca-order", "oo-ta-savings"])["verdict"]) == {"needs CROWDOPT_DATA"}
    with pytest.raises(InputError, match="unknown claim"):
        claims("lemma-9")
