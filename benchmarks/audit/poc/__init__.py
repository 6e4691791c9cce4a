"""The claims about POC."""

from functools import partial

from ..claim import Claim, Paper, not_tested
from . import bursts, comparisons, theorems, trends, weight
from .comparisons import ADMITTED, LOADS, PHONES, SERVED, TYPES
from .experiments import SCORES
from .variants import BuysAll, DispatchesToTheNextPhone, ServesAtOnce

_VARIED = "600-slot runs, with sizes, loads, prices and V drawn at random"
_SCORE = (
    'Section II-C speaks of requests "admitted and processed", but its next sentence and Eq. 6, 8, '
    "11 and 28 count admissions (`paper_objective`), and so do our verdicts on the paper's claims. "
    "The profit from served requests (`objective`) is our further check. With stable queues the "
    "two agree in the limit."
)
_OURS = "Our further check, on served requests where the paper's equations count admissions"
_FIRST_OFFER = (
    "The paper does not say when a phone first offers time. We draw a random point of its first "
    "wait; `first_offer=wait` takes the whole wait."
)
_RUN_LENGTH = (
    "Section IV fixes 10,000 slots for its figures, and at a large V the queues take about that "
    "long to fill. The paper defines its averages as limits, so we add a run of "
    f"{weight.LONG_RUN:,} slots. That is our longer run for the limit, not the paper's setting."
)
_BASELINES = (
    _SCORE,
    _FIRST_OFFER,
    "The paper caps RANDOM's queues at POC's bound, and gives no size for GREEDY's. We cap them "
    "too. With `queue_cap=none` GREEDY admits everything, and under overload breaks the stability "
    "constraint (4), to which Eq. 8 is subject. Its admitted profit then only falls as phones are "
    "added, unlike that in Fig. 4. So that profit never counts against the paper, and we show it "
    "only [for Fig. 4](#poc-best-admitted), to make plain what rests on the cap.",
    "Our default baselines give time only to waiting requests. With `spend=always` they give it to "
    'empty queues too, which fits GREEDY\'s allocating "as much as possible" at least as well. We '
    "pair that with `first_offer=wait`, since both favour POC; `--full` also runs `spend=always` "
    "alone, and `first_offer=start` (slot 0).",
    "RANDOM's draws are not specified, and we do not vary them: it buys a uniform share of an "
    "offer, and gives a type 0 or 1 second with equal chance.",
)
_GRID = (
    "The text gives each range but not the values plotted. We take the loads in steps of 0.25, and "
    "the phones in steps of 50 with 125 added, so the paper may have no point at 125."
)
_LEADS = (
    f"V = 100, with all methods on the same instances: {comparisons.FEW_SEEDS[0]} of them, or "
    f"{comparisons.MANY_SEEDS[0]} where those do not tell who leads (more with `--full`). The "
    "bound is ρ*, plus the worth of queues filled to Eq. 26 if requests count when admitted. A "
    "point is undecided if a baseline passes it, since no policy with POC's queues could lead."
)

_THEOREMS = (
    Claim(
        "poc-drift",
        "Lemma 1",
        "Under any feasible decisions, the drift minus profit is at most the bound of Eq. 12.",
        f"The inequality without its expectations, which is stronger, in every slot of {_VARIED}, "
        "under POC, GREEDY and RANDOM.",
        lambda audit: theorems.check_drift(audit).against(
            theorems.check_drift(audit, with_constant=False), "the bound without B"
        ),
        "the bound on the drift",
    ),
    Claim(
        "poc-slot-rule",
        "Section III-B",
        "The thresholds and the greedy allocation solve Eq. 16, 21 and 24.",
        f"Against an LP solver, in states that POC reaches in {_VARIED}.",
        lambda audit: theorems.check_slot_rule(audit).against(
            theorems.check_slot_rule(audit, DispatchesToTheNextPhone),
            "dispatching to the phone after the shortest queue's",
        ),
        "the closed forms for one slot",
    ),
    Claim(
        "poc-queues",
        "Theorem 1a",
        "Q and S stay within Eq. 26 and 27, with Eq. 27 clamped at 0.",
        f"Checked in every slot of {_VARIED}. We clamp Eq. 27's bound at 0. As printed it is "
        "negative when Vk > θ + H max, so even the initial S = 0 would break it. A second then "
        "costs more than any request pays, and POC rightly buys none. The paper's settings are far "
        "from that case.",
        lambda audit: theorems.check_every_slot(audit, ("Q", "S")).against(
            theorems.check_every_slot(audit, ("Q", "S"), BuysAll), "buying every offer"
        ),
        "the bounds on both kinds of queue, with Eq. 27 clamped at 0",
    ),
    Claim(
        "poc-time-available",
        "Theorem 1a",
        "A phone serves only when it holds m × p max seconds, so constraint (1) never binds.",
        f"Checked in every slot of {_VARIED}.",
        lambda audit: theorems.check_every_slot(audit, ("a phone",)).against(
            theorems.check_every_slot(audit, ("a phone",), ServesAtOnce),
            "serving whatever the weights",
        ),
        "enough time whenever a phone serves",
    ),
    Claim(
        "poc-stationary-policy",
        "Lemma 2",
        "A randomised policy that ignores the queues attains the optimal rates (Eq. 29 and 30).",
        "We build it from the stationary LP: it admits, dispatches and buys fixed shares. Its "
        f"expected rates are computed exactly, at the mean arrivals and offers of {_VARIED}. As in "
        "the proof of Theorem 1b, it is not held to constraint (1) in each slot.",
        lambda audit: theorems.check_stationary_policy(audit).against(
            theorems.check_stationary_policy(audit, buys_all=True), "buying every offer"
        ),
        "the optimal stationary policy",
    ),
    Claim(
        "poc-near-optimal",
        "Theorem 1b",
        "POC's time-averaged profit is within B̃/V of ρ*.",
        "The constant at the paper's settings, and 100,000-slot runs of one phone at V = 100, 200 "
        "and 500, where B̃ is small. The only allowance is L(0) / (V × slots), which the proof "
        "drops and which vanishes in the limit.",
        lambda audit: theorems.check_near_optimality(audit).against(
            theorems.check_near_optimality(audit, "greedy"), "GREEDY in POC's place"
        ),
        "the gap of B̃/V to the optimum",
    ),
)

_FIGURES = (
    Claim(
        "poc-diagrams",
        "Fig. 1 and Fig. 2",
        "The system and its four decisions.",
        "",
        not_tested("They are diagrams."),
        "the diagrams",
    ),
    *(
        Claim(
            f"poc-converges-{count}",
            "Fig. 3",
            statement,
            "100 phones and 4 types. It holds if the profit at V = 500 is above that at V = 20, "
            f'and within {weight.CLOSE:.0%} of ρ*, which is our measure of "very close". A profit '
            "further above ρ* is undecided, since it credits requests that are still waiting. In "
            "long runs at V = 20, phones [stall](problems/poc.md#the-stall): a phone's queues land "
            "exactly on POC's strict thresholds, and it never admits, buys or serves again.",
            partial(weight.convergence, score=SCORES[count]),
            title,
            (_SCORE, _RUN_LENGTH, _FIRST_OFFER),
        )
        for count, statement, title in (
            (
                "admitted",
                "As V grows, the profit improves and converges to very close to the optimum.",
                "convergence of the profit as V grows",
            ),
            (
                "served",
                f"{_OURS}: as V grows, does that profit also come very close to the optimum?",
                "our further check of convergence in served profit, which the paper's equations "
                "do not count",
            ),
        )
    ),
    Claim(
        "poc-queue-growth",
        "Fig. 3",
        "The mean request backlog Q and the mean time queue S grow linearly with V.",
        "The same runs. It holds if a curve rises, and no point is further from its least-squares "
        f'line than {weight.STRAIGHT:.0%} of its range, which is our measure of "linearly".',
        weight.growth,
        "linear growth of the queues with V",
        (_RUN_LENGTH, _FIRST_OFFER),
    ),
    Claim(
        "poc-best-admitted",
        "Fig. 4",
        "From 50 to 300 phones, POC's profit is always higher than GREEDY's and RANDOM's.",
        f"4 types, {_LEADS} So is one that POC loses only to GREEDY without a cap.",
        partial(comparisons.poc_is_best, axis=PHONES, score=ADMITTED, uncapped=True),
        "POC's lead at every number of phones",
        (*_BASELINES, _GRID),
    ),
    Claim(
        "poc-best-served",
        "Fig. 4",
        f"{_OURS}: from 50 to 300 phones, does POC also lead GREEDY and RANDOM in that profit?",
        f"4 types, {_LEADS}",
        partial(comparisons.poc_is_best, axis=PHONES, score=SERVED, uncapped=True),
        "our further check of POC's lead in served profit, which the paper's equations "
        "do not count",
        (*_BASELINES, _GRID),
    ),
    Claim(
        "poc-more-phones",
        "Fig. 4",
        "POC's profit rises with the number of phones, and past some number ever more slowly.",
        "The same runs. No step may be a fall, and a phone must add less in the upper part of "
        "the range than in the lower.",
        trends.more_phones,
        "POC's gain from more phones",
        (_SCORE, _FIRST_OFFER),
    ),
    Claim(
        "poc-baselines-fall",
        "Fig. 4",
        "Past some number of phones, the profits of GREEDY and RANDOM begin to decrease.",
        "The same runs. A baseline must earn less with 300 phones than at its best smaller number.",
        trends.baselines_fall,
        "the baselines' fall with many phones",
        _BASELINES,
    ),
    Claim(
        "poc-by-types",
        "Fig. 5",
        "With 3 to 5 types, POC is always better than GREEDY and RANDOM.",
        f"100 phones and the first types of the paper's five, {_LEADS}",
        partial(comparisons.poc_is_best_with_served, axis=TYPES),
        "POC's lead at every number of types",
        _BASELINES,
    ),
    Claim(
        "poc-gap-widens",
        "Fig. 5",
        "The gap between POC and the baselines becomes larger with more types.",
        "The same runs. The figures are the changes in POC's lead, and each must be a rise.",
        trends.gap_widens,
        "a wider lead with more types",
        _BASELINES,
    ),
    Claim(
        "poc-by-load",
        "Fig. 6",
        "From 0.25 to 1.5 times the arrival rates, POC always earns more than GREEDY and RANDOM.",
        f"100 phones and 4 types, as in Fig. 3, {_LEADS}",
        partial(comparisons.poc_is_best_with_served, axis=LOADS),
        "POC's lead at every arrival rate",
        (*_BASELINES, _GRID),
    ),
    Claim(
        "poc-bursts",
        "Fig. 7 and Fig. 8",
        "The queues stay stable when the arrival rates double and then drop to half.",
        "Fig. 7's three phases of 10,000 slots. It holds if no request queue passes Eq. 26's bound "
        "in any slot, with R max that of the busiest phase.",
        bursts.stability,
        "stable queues under bursts",
        (
            "The paper gives neither V nor the numbers of phones and types for this run. We use "
            "100 phones and 4 types unless a reading says otherwise.",
        ),
    ),
)

PAPER = Paper(
    'Han and Zhu, "Profit-Maximizing Stochastic Control for Mobile Crowd Sensing Platforms"',
    "The paper's data are synthetic, and we generate them at its settings. We had its text but not "
    "its plotted values, so we test what the text says of each figure. It leaves open the details "
    "of both baselines. Its equations count a request when it is admitted, as we do for its "
    "claims; the profit from served requests is our further check.",
    (*_THEOREMS, *_FIGURES),
)
