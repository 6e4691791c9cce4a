"""Each kind of theorem check fails on an algorithm that is broken on purpose."""

import shlex

import numpy as np
import pytest

from crowdopt.benchmarks import claims
from crowdopt.benchmarks.audit import lyapunov, offline, oo_ta, poc, pstasker
from crowdopt.benchmarks.audit.claim import Audit, all_above, all_within
from crowdopt.benchmarks.intervals import Interval, interval
from crowdopt.models import InputError
from crowdopt.solvers import solve
from crowdopt.solvers.once.controller import Focp, Ocp
from crowdopt.solvers.poc.controller import Poc
from crowdopt.solvers.pstasker.plans import top_of_each
from support.faulty import oca_without_subtraction


class Few(Audit):
    def seeds(self, quick, full):
        return range(min(quick, 4))


class AdmitsAll(Ocp):
    def admit(self, arrivals):
        return arrivals


class IgnoresBudgets(Ocp):
    def market(self, reach):
        return super().market(reach._replace(cost=0 * reach.cost))


class IgnoresBacklogs(Ocp):
    def market(self, reach):
        return super().market(reach)._replace(gain=reach.worth)


class NeverContent(Focp):
    def fair_share(self):
        return self.most_value


class Idle(Ocp):
    def assign(self, market):
        return 0 * market.gain


class BuysAll(Poc):
    def weights(self):
        return (
            super()
            .weights()
            ._replace(purchased=np.ones(len(self.S)), allocated=-np.ones(self.Q.shape))
        )


class ServesAtOnce(Poc):
    def weights(self):
        return super().weights()._replace(allocated=np.ones(self.Q.shape))


class AdmitsNothing(Poc):
    def weights(self):
        return super().weights()._replace(dispatched=-np.ones(self.Q.shape))


BROKEN = {
    "ratio": lambda audit: offline.check_lemma_1(audit, oca_without_subtraction),
    "task queues": lambda audit: lyapunov.check_every_slot(audit, AdmitsAll, "Q"),
    "cost queues": lambda audit: lyapunov.check_every_slot(audit, IgnoresBudgets, "Z"),
    "fairness queues": lambda audit: lyapunov.check_every_slot(audit, NeverContent, "G"),
    "underflow": lambda audit: lyapunov.check_every_slot(audit, IgnoresBacklogs, "a queue"),
    "near optimality": lambda audit: lyapunov.check_near_optimality(audit, Idle),
    "slot rule": lambda audit: lyapunov.check_slot_rule(audit, (Idle,)),
    "time queues": lambda audit: poc.check_every_slot(audit, ("Q", "S"), BuysAll),
    "time available": lambda audit: poc.check_every_slot(audit, ("a phone",), ServesAtOnce),
    "profit": lambda audit: poc.check_near_optimality(audit, AdmitsNothing),
    "fixing first": lambda audit: pstasker.check_fixing_first(
        audit, lambda c: top_of_each(c, c.task)
    ),
    "quality": lambda audit: oo_ta.check_quality(audit, lambda instance: [], cells=5, cycles=5),
}


@pytest.mark.parametrize("check", BROKEN)
def test_a_broken_algorithm_is_refuted(check):
    finding = BROKEN[check](Few())
    assert finding.verdict == "refuted" and finding.witness is not None


def test_sound_algorithms_pass_the_same_checks():
    findings = [
        lyapunov.check_every_slot(Few(), Focp, ""),
        poc.check_every_slot(Few(), ("",)),
        pstasker.check_fixing_first(Few()),
        oo_ta.check_quality(Few(), lambda instance: solve(instance).solution, cells=5, cycles=5),
    ]
    assert {finding.verdict for finding in findings} == {"no counterexample in 4 trials"}
    assert poc.check_near_optimality(Few()).verdict.startswith("vacuous")


def test_a_witness_replays(crowdopt):
    (row,) = crowdopt("claims", "oca-greedy-knapsack", "--json").records
    assert row["verdict"] == "refuted"
    assert crowdopt(*shlex.split(row["replay"])[1:], "--json").records[0]["ratio"] > 1.582


def test_a_claim_that_needs_data_says_so(monkeypatch):
    monkeypatch.delenv("CROWDOPT_DATA", raising=False)
    assert set(claims(["oca-order", "oo-ta-savings"])["verdict"]) == {"needs CROWDOPT_DATA"}
    with pytest.raises(InputError, match="unknown claim"):
        claims("lemma-9")


def test_the_offline_order_depends_on_which_greedy_is_meant(data):
    assert claims("oca-order")["verdict"].tolist() == ["reproduced", "not reproduced"]


def test_empirical_verdicts_follow_the_intervals():
    assert interval([1, 2, 3]) == pytest.approx((2, 4.302653 / 3**0.5))
    verdicts = ["reproduced", "inconclusive", "not reproduced"]
    assert [all_above([Interval(mean, 1)]) for mean in (2, 0.5, -2)] == verdicts
    assert [all_within((Interval(mean, 1), 0, 4)) for mean in (2, 3.5, 6)] == verdicts
