"""The differential test's check of exported files, and that planted faults fail it."""

import re
from dataclasses import replace

import pytest

from crowdopt.solvers import export
from crowdopt.solvers.milp import model_file
from differential import exports, runner
from differential.__main__ import main
from differential.assignment import case_of
from differential.families import FAMILIES
from support.assignment import knapsack

PLAIN = case_of(knapsack([3, 4, 6.1], [2, 3, 4], 5))


def verdicts(case, seed=0):
    with runner._warnings() as records:
        return {verdict for _, verdict, _ in exports.check(case, seed, records)}


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_is_read_back(family):
    outcomes = list(runner.run([(family, seed, []) for seed in (1, 2)], export=True))
    assert outcomes and not [o.detail for o in outcomes if o.verdict == runner.WRONG]


@pytest.mark.parametrize("seed", range(4))
def test_a_plain_model_has_the_same_optimum(seed):
    assert verdicts(PLAIN, seed) == {exports.SAME}


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (r"general\n[^$]*end", "end"),
        (r" MARKER .*\n", ""),
        (r"OBJSENSE\n MAX\n", ""),
        (r"<= 5", "<= 5.000000000000001"),
        (r"6\.1", "6.1000001"),
        (r"s\.t\.", "max"),
    ],
)
def test_a_fault_in_either_file_is_found(right, wrong, monkeypatch):
    def faulty(instance, path, **options):
        export(instance, path, **options)
        path.write_text(re.sub(right, wrong, path.read_text()))

    monkeypatch.setattr(exports, "export", faulty)
    assert verdicts(PLAIN) == {exports.WRONG}


def test_a_reader_is_blamed_only_if_the_matrix_has_the_true_optimum(monkeypatch):
    assert verdicts(replace(PLAIN, optimum=6.1)) == {exports.WRONG}
    highs = exports.READERS["highs"]
    monkeypatch.setattr(exports, "READERS", {"highs": lambda path: (highs(path)[0], lambda: 6.1)})
    assert verdicts(PLAIN) == {exports.MISSED}


def test_a_huge_cost_is_excused_only_by_a_warning(monkeypatch):
    huge = case_of(knapsack([3, 1e30], [2, 3], 4))
    assert verdicts(huge) == {exports.BEYOND}
    monkeypatch.setattr(model_file, "_misread_numbers", lambda _: [])
    assert verdicts(huge) == {exports.WRONG}


def test_a_wrong_file_fails_the_run_and_is_counted(monkeypatch, capsys):
    monkeypatch.setattr(exports, "export", lambda instance, path, **_: export(instance, path))
    assert main(["--family", "domains", "--backend", "highs", "--seed=17", "--solves=1"]) == 1
    printed = capsys.readouterr().out
    assert "WRONG domains, export on highs" in printed and re.search(r"^wrong +1", printed, re.M)
