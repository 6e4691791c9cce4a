"""The claims about OO-TA."""

from ..claim import Claim, Paper, not_tested
from . import fields, figures

_SEEDS = "6 seeds (22 with `--full`)"
_LEADS = (
    f"The setting of Fig. 4, with {_SEEDS}. A figure is OO-TA's lead in cells over the deciding "
    "baseline."
)
_UPDATE = (
    "The weight update is an enhanced Exp3-Dom on the loss of Eq. 5, and the enhancement is not "
    "spelt out. `exp3-dom` is the plain algorithm, and `absolute` is exponential weights on that "
    "loss. Our default, `quantile`, tilts the loss towards p, so it is only a variant."
)
_CAP = (
    "Lines 24 and 25 of Algorithm 1 cap k′ at k, while the prose raises the weights of larger "
    "counts after a miss. We follow the prose: after a miss k′ is k + 1. The cap is not tested."
)
_CHECK = (
    "For the quality check, section III names the Bayesian inference of its reference [8], without "
    "details. Ours, not checked against [8], leaves each sensed cell out in turn. `unscaled` asks "
    "that the mean miss be below ε with posterior probability p; our default first scales it by "
    "the share of unsensed cells. `held-out` is not Bayesian, so it is only a variant. `oracle` "
    "reads the true error."
)
_CONSTANTS = (
    "No constant is given, and γ and the two λ are to suit the application. We take η = 0.01, "
    "γ = 1.5, `lambda_tu` = 1, `lambda_su` = 0.01 and a rate of 0.5 (64 for `quantile`): of a "
    "grid, the cheapest setting whose mean quality reached p on days 101 to 182. We test on days 1 "
    "to 100. kNN and IDW use 3 neighbours, ridge has α = 1, and SVR an RBF kernel (C = 1, "
    "epsilon 0.1, gamma 0.5)."
)
_COUNT = (
    "Each baseline gets the count that optimises its performance, but neither the measure nor the "
    "counts are given. `best` is the least that meets the quality, found in hindsight for each "
    "seed. We also run means of 4, 8 and 12 cells a cycle, which are not shown to optimise "
    "anything: a large count loses Fig. 6 and 7 for a baseline, and wins it Fig. 4, by "
    "construction. The tables have `best`, and one reading for each further verdict."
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
    ),
    Claim(
        "oo-ta-error",
        "Fig. 4",
        "OO-TA has a lower inference error than all four baselines, under each kind of inference.",
        "The paper's setting: Piemonte's mixing height, 24 cells, 100 days and (180, 0.8)-quality, "
        f"with {_SEEDS}. A case is one reading under one kind of inference, and its figure is "
        "OO-TA's lead in metres over the deciding baseline. The paper speaks of a cost budget, so "
        "the baselines also get OO-TA's mean cost, rounded to whole cells.",
        figures.lowest_error,
        (_COUNT, *_OWN),
    ),
    Claim(
        "oo-ta-quality-piemonte",
        "Fig. 5",
        "OO-TA meets (180, 0.8)-quality on the Piemonte data, under each kind of inference.",
        "The setting of Fig. 4. Every row has 24 seeds, and 8 under the slow SVR (100 with "
        "`--full`). The mean share of cycles whose error is below ε must be at least 0.8.",
        figures.quality,
        _OWN,
    ),
    Claim(
        "oo-ta-cost",
        "Fig. 6",
        "OO-TA senses fewer cells than all four baselines, under each kind of inference.",
        _LEADS,
        figures.lowest_cost,
        (_COUNT, *_OWN),
    ),
    Claim(
        "oo-ta-allocation-error",
        "Fig. 7",
        "OO-TA's number of tasks is nearer to the optimal number than any baseline's, under each "
        "kind of inference.",
        _LEADS,
        figures.lowest_allocation_error,
        (
            "A cycle's optimal number may be the size of the smallest set whose error is below ε "
            "(`AE`), or the fewest of OO-TA's top-ranked cells that are so (`AE by rank`).",
            _COUNT,
            *_OWN,
        ),
    ),
    Claim(
        "oo-ta-savings",
        "section I",
        "OO-TA has 34.2% less inference error and 17.9% less cost than the baselines.",
        f"The setting of Fig. 4, with {_SEEDS}. One reading must reach both savings. The paper "
        "names no baseline or inference for them, so each is the largest over all of those.",
        figures.savings,
        (_COUNT, *_OWN),
    ),
    Claim(
        "oo-ta-regret",
        "section IV-B",
        "The mean loss |k − k′| after T cycles is O(1/√T). Read as regret, on synthetic data; the "
        "loss itself does not vanish.",
        f"{_LONG_RUNS} The learner is told k′, the fewest top-ranked cells whose error is below ε. "
        "Its regret, in cells a cycle, must be under X √(ln X / T) for X cells: the paper gives no "
        "constant, and this is the usual order for exponential weights.",
        fields.regret,
        (
            "The paper bounds the loss itself, by the guarantee of Exp3-Dom. Guarantees of that "
            "kind bound the regret, which is the loss less that of the best fixed count.",
            _UPDATE,
        ),
    ),
    Claim(
        "oo-ta-converges",
        "section IV-B",
        "The number of tasks k converges to the optimal number. Read as the best fixed number, on "
        "synthetic data; k does not reach each cycle's own k′.",
        f"{_LONG_RUNS} Over the last 400, k's distance in each cycle from the best fixed number of "
        "top-ranked cells must average at most one cell, a tolerance of our own.",
        fields.convergence,
        (
            "The best fixed count may be the one with the `least loss` by Eq. 5, or the `least "
            "sufficient` one, whose error is below ε in a share p of the cycles. A learner that is "
            "told the true k′ aims at the first, so for it the second is only a variant.",
            _UPDATE,
            _CAP,
            _CHECK,
        ),
    ),
    Claim(
        "oo-ta-quality-always",
        "beyond section V-E",
        "Does OO-TA meet the quality on other data, without the retuning that the paper calls for?",
        "Fields of `generate sparse` (drifting plane waves of unit variance) with 12 to 96 cells, "
        "100 cycles, (0.4, 0.8)-quality, kNN and 5 seeds (20 with `--full`). We keep Piemonte's "
        "constants, while the paper sets γ and the two λ for each application and speaks only of "
        "its own experiments, so no outcome here counts against it.",
        fields.quality_elsewhere,
        _OWN,
        ours=True,
    ),
)

PAPER = Paper(
    'Zhang, Zhang, Li and Wang, "Towards Optimized Online Task Allocation in Cost-Sensitive '
    'Crowdsensing Applications"',
    "We have the paper's Piemonte data and its text, but not the values in its figures. It only "
    "outlines its weight update and its Bayesian quality check, and gives neither its constants "
    "nor the baselines' number of tasks. We use plain versions of its enhanced update and try "
    "several of the rest; the authors may have used others.",
    CLAIMS,
)
