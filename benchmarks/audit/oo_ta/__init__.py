"""The claims about OO-TA."""

from ..claim import Claim, Paper, not_tested
from . import fields, figures

_ON_PIEMONTE = (
    "The paper's setting: Piemonte's mixing height, 24 cells, 100 days and (180, 0.8)-quality, "
    "under each of its four kinds of inference."
)
_BESIDE_BASELINES = (
    "Each figure is OO-TA's mean, and then the best baseline's. Every count is run with every "
    "other reading; the table has those that change one matter, and one for each further verdict."
)
_UPDATE = (
    "The weight update is an enhanced Exp3-Dom that is not spelt out. `exp3-dom` is the plain "
    "algorithm on Eq. 5, `absolute` is exponential weights on Eq. 5, and our default `quantile` "
    "tilts that loss towards p. Each has the rate that we tuned for it on days 101 to 182."
)
_CHECK = (
    "How the quality is judged from the sensed cells is not spelt out. Our default leaves each "
    "out in turn and allows for the share that is sensed; `unscaled` makes no such allowance, "
    "`held-out` tests the first cells on the other sensed ones, and `oracle` reads the true error."
)
_CONSTANTS = (
    "No value is given for η, γ, the two λ or the rate, nor are the settings of the inference or "
    "the choice of 100 days. We take the first 100, and vary the rate and the weight of staleness."
)
_COUNT = (
    "Each baseline gets the count that optimises its performance, but neither the measure nor the "
    "counts are given. `best` is the least that meets the quality, found in hindsight for each "
    "seed; a number is the mean cells a cycle. At 12, ERND and UNS draw from nearly all counts."
)
_OWN = (_UPDATE, _CHECK, _CONSTANTS)
_LONG_RUNS = "Synthetic fields of 12 cells and 1,600 cycles, with kNN."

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
        f"{_ON_PIEMONTE} The mean DQ over seeds must be at least 0.8.",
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
            "A cycle's optimal number may be the size of its smallest good set (`AE`), or the "
            "fewest of OO-TA's top-ranked cells whose error is below ε (`AE by rank`).",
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
        "OTNE's loss |k − k′| is O(1/√T) a cycle after T cycles, by the guarantee of Exp3-Dom.",
        f"{_LONG_RUNS} k′ is the fewest top-ranked cells whose error is below ε. The regret, in "
        "cells a cycle, must be under X √(ln X / T) for X cells.",
        fields.regret,
        "the regret of the learned count",
        (
            "The paper speaks of the total loss. We read it as regret against the best fixed "
            "count, which is what guarantees of this kind bound.",
            "No constant is given. Our limit is the usual order for exponential weights.",
            "The guarantee is for a learner that is told k′ and minimises Eq. 5, so our own "
            "update and our estimates of the quality are left out.",
        ),
    ),
    Claim(
        "oo-ta-converges",
        "section IV-B",
        "The number of tasks k converges to the optimal number.",
        f"{_LONG_RUNS} Over the last 400, k must on average be within one cell of the best fixed "
        "number of top-ranked cells.",
        fields.convergence,
        "the count's convergence",
        (
            "The best fixed count may be the one with the `least loss` by Eq. 5, or the `least "
            "sufficient` one, whose error is below ε in a share p of the cycles.",
            _UPDATE,
            _CHECK,
        ),
    ),
    Claim(
        "oo-ta-quality-always",
        "beyond section V-E",
        "Our question, not the paper's claim: does OO-TA meet the quality on other data too?",
        "Synthetic fields of 12 to 96 cells and 100 cycles, with kNN and the constants that we "
        "tuned on Piemonte. The mean DQ must be at least 0.8. The paper speaks only of its own "
        "experiments, so no outcome here counts against it.",
        fields.quality_elsewhere,
        "our own question, whether the quality holds on other data",
        (_UPDATE, _CHECK),
    ),
)

PAPER = Paper(
    'Zhang, Zhang, Li and Wang, "Towards Optimized Online Task Allocation in Cost-Sensitive '
    'Crowdsensing Applications"',
    "We have the paper's Piemonte data and its text, but not the values in its figures. It does "
    "not spell out its weight update, its quality check, its constants or the baselines' number "
    "of tasks, so we try several of each; the authors may have used others.",
    CLAIMS,
)
