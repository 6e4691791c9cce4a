"""The claims about OO-TA."""

from ..claim import Claim, Paper, not_tested
from . import fields, figures

_ON_PIEMONTE = (
    "The paper's setting: Piemonte's mixing height, 24 cells, 100 days and (180, 0.8)-quality, "
    "under each of its four kinds of inference, with 6 seeds (22 with `--full`)."
)
_BESIDE_BASELINES = (
    "Each figure is OO-TA's mean, and then the best baseline's. Every count is run with every "
    "other reading; the table has those that change one matter, and one for each further verdict."
)
_UPDATE = (
    "The weight update is an enhanced Exp3-Dom on the loss of Eq. 5, and the enhancement is not "
    "spelt out. `exp3-dom` is the plain algorithm, and `absolute` is exponential weights on that "
    "loss. Our default, `quantile`, tilts the loss towards p: that departs from the paper, "
    "which settles the loss. Each has the rate that we tuned for it on days 101 to 182."
)
_CAP = (
    "Lines 24 and 25 of Algorithm 1 cap k′ at k, while the prose raises the weights of larger "
    "counts after a miss. We follow the prose: after a miss k′ is k + 1. The cap is not tested."
)
_CHECK = (
    "For the quality check, section III names the Bayesian inference of its reference [8], and "
    "gives no details. `unscaled` is our version: it leaves each sensed cell out in turn, and asks "
    "that the mean miss be below ε with posterior probability p (normal misses, a noninformative "
    "prior). We have not checked it against [8]. Our default also allows for the share that is "
    "sensed, `held-out` tests the first cells on the other sensed ones, and `oracle` reads the "
    "true error, in the runs of 1,600 cycles alone."
)
_CONSTANTS = (
    "No value is given for η, γ, the two λ or the rate, nor are the settings of the inference or "
    "the choice of 100 days. We take the first 100, and vary the rate and the weight of staleness "
    "under `quantile` alone."
)
_COUNT = (
    "Each baseline gets the count that optimises its performance, but neither the measure nor the "
    "counts are given. `best` is the least that meets the quality, found in hindsight for each "
    "seed; a number is the mean cells a cycle. At 12, ERND and UNS draw from nearly all counts."
)
_OWN = (_UPDATE, _CAP, _CHECK, _CONSTANTS)
_LONG_RUNS = (
    "Synthetic fields of 12 cells and 1,600 cycles, with kNN and 6 seeds (20 with `--full`)."
)

CLAIMS = (
    Claim(
        "oo-ta-diagrams",
        "Fig. 1, Fig. 2 and Fig. 3",
        "Pictures of the data, and an example of one cycle.",
        "",
        not_tested("They illustrate, and report no result."),
        "the illustrations",
    ),
    Claim(
        "oo-ta-error",
        "Fig. 4",
        "OO-TA has a lower inference error than all four baselines, under each kind of inference.",
        f"{_ON_PIEMONTE} {_BESIDE_BASELINES}",
        figures.lowest_error,
        "the lowest inference error",
        (_COUNT, *_OWN),
    ),
    Claim(
        "oo-ta-quality-piemonte",
        "Fig. 5",
        "OO-TA meets (180, 0.8)-quality on the Piemonte data, under each kind of inference.",
        f"{_ON_PIEMONTE} Our default has 20 (60). DQ is the share of cycles whose error is below "
        "ε, and its mean over seeds must be at least 0.8.",
        figures.quality,
        "the quality bound on the paper's data",
        _OWN,
    ),
    Claim(
        "oo-ta-cost",
        "Fig. 6",
        "OO-TA senses fewer cells than all four baselines, under each kind of inference.",
        f"{_ON_PIEMONTE} {_BESIDE_BASELINES}",
        figures.lowest_cost,
        "the lowest sensing cost",
        (_COUNT, *_OWN),
    ),
    Claim(
        "oo-ta-allocation-error",
        "Fig. 7",
        "OO-TA's number of tasks is nearer to the optimal number than any baseline's, under each "
        "kind of inference.",
        f"{_ON_PIEMONTE} {_BESIDE_BASELINES}",
        figures.lowest_allocation_error,
        "the lowest allocation error",
        (
            "The optimal number is the least that meets the quality. Cycle by cycle, it may be the "
            "size of the smallest set whose error is below ε (`AE`), or the fewest of OO-TA's "
            "top-ranked cells that are so (`AE by rank`). Over the run, it is the `least "
            "sufficient` fixed number of those cells, whose error is below ε in a share p.",
            _COUNT,
            *_OWN,
        ),
    ),
    Claim(
        "oo-ta-savings",
        "section I",
        "OO-TA has 34.2% less inference error and 17.9% less cost than the baselines.",
        f"{_ON_PIEMONTE} Both savings must be at least as large, under one reading.",
        figures.savings,
        "both headline savings at once",
        (
            "The baseline and the inference behind the two figures are not named, so each saving "
            "is the largest over all of them.",
            _COUNT,
            *_OWN,
        ),
    ),
    Claim(
        "oo-ta-regret",
        "section IV-B",
        "OTNE's regret in the loss |k − k′| is O(1/√T) a cycle after T cycles. The paper says so "
        "of the loss itself; we read it as regret.",
        f"{_LONG_RUNS} k′ is the fewest top-ranked cells whose error is below ε. The regret, in "
        "cells a cycle, must be under X √(ln X / T) for X cells.",
        fields.regret,
        "the regret of the learned count, with the true k′",
        (
            "The paper bounds the loss itself, by the guarantee of Exp3-Dom. Guarantees of that "
            "kind bound the regret, which is the loss less that of the best fixed count.",
            "No constant is given. Our limit is the usual order for exponential weights.",
            "The guarantee is for a learner that is told k′ and minimises Eq. 5, so our own "
            "update and our estimates of the quality are left out.",
        ),
    ),
    Claim(
        "oo-ta-converges",
        "section IV-B",
        "The number of tasks k converges to the optimal number.",
        f"{_LONG_RUNS} Over the last 400, k's distance from the best fixed number of top-ranked "
        "cells must average at most one cell, a tolerance of our own. The distance is taken in "
        "each cycle, so a k that scatters is further off than its mean is.",
        fields.convergence,
        "the count's convergence",
        (
            "The best fixed count may be the one with the `least loss` by Eq. 5, or the `least "
            "sufficient` one, whose error is below ε in a share p of the cycles.",
            _UPDATE,
            _CAP,
            _CHECK,
        ),
    ),
    Claim(
        "oo-ta-quality-always",
        "beyond section V-E",
        "Our question, not the paper's claim: does OO-TA meet the quality on other data too?",
        "Synthetic fields of 12 to 96 cells and 100 cycles, with kNN, 5 seeds (20 with `--full`) "
        "and the constants that we tuned on Piemonte. The mean DQ must be at least 0.8. The paper "
        "speaks only of its own experiments, so no outcome here counts against it.",
        fields.quality_elsewhere,
        "our own question, whether the quality holds on other data",
        (_UPDATE, _CAP, _CHECK),
    ),
)

PAPER = Paper(
    'Zhang, Zhang, Li and Wang, "Towards Optimized Online Task Allocation in Cost-Sensitive '
    'Crowdsensing Applications"',
    "We have the paper's Piemonte data and its text, but not the values in its figures. It only "
    "outlines its weight update and its Bayesian quality check, and gives neither its constants "
    "nor the baselines' number of tasks, so we try several of each; the authors may have used "
    "others.",
    CLAIMS,
)
