"""The claims about POC."""

from functools import partial

from ..claim import Claim, Paper, not_tested
from . import comparisons, theorems, trends, weight
from .comparisons import ADMITTED, LOADS, PHONES, SERVED, TYPES
from .runs import SCORES
from .theorems import BuysAll, DispatchesToTheNextPhone, ServesAtOnce

_VARIED = "600-slot runs, with sizes, loads, prices and V drawn at random"
_SCORE = (
    'Section II-C speaks of requests "admitted and processed", but Eq. 6, 8, 11 and 28 count '
    "admissions (`paper_objective`), and so do our verdicts. Our own questions count served "
    "requests (`objective`). With stable queues the two agree in the limit."
)
_FIRST_OFFER = (
    "When a phone first offers time. We draw a random point of its first wait; `first_offer=wait` "
    "takes the whole wait."
)
_RUN_LENGTH = (
    "The figures use 10,000 slots, about as long as the queues take to fill at a large V. The "
    f"paper defines its averages as limits, so we add a run of {weight.LONG_RUN:,} slots, which "
    "is not its setting."
)
_TIES = (
    "Whether a type of weight exactly 0 is served: either choice solves Eq. 24. By default it is "
    "not, and at V = 20 phones then [stall](../problems/poc.md#the-stall); `zero_weight=serve` "
    "serves it."
)
_BASELINES = (
    _SCORE,
    _FIRST_OFFER,
    "Only RANDOM's queues have a stated size, POC's bound. GREEDY's cap is ours, and a longer "
    "queue earns more credit for waiting requests. We try that bound, and R max "
    "(`queue_cap=arrivals`). With `queue_cap=none` GREEDY breaks the stability constraint (4) "
    "under overload, so a loss to it counts as undecided; we show it for Fig. 4 only.",
    "Whether the baselines give time to empty queues. Ours do not; `spend=always` does, which fits "
    'GREEDY\'s "as much as possible" at least as well. We pair it with `first_offer=wait`, since '
    "both favour POC, and for Fig. 4 with short queues too; `--full` also runs it alone, and "
    "`first_offer=start`.",
    "RANDOM's draws, which we do not vary: it buys a uniform share of an offer, and gives a type "
    "0 or 1 second with equal chance.",
)
_GRID = (
    "The values plotted. We step by 50 phones, and add 75, 125 and 175, which the paper may not "
    "have: the lead changes near 121 phones, where the time on offer meets the 110 requests a slot "
    "that pay more than they cost."
)
_SIZES = (
    "The numbers of phones and types in Fig. 6 and Fig. 8, and V in Fig. 8. We use 100 phones and "
    "4 types, as in Fig. 3, unless a reading says otherwise."
)
_SEEDS = (
    f"{comparisons.FEW_SEEDS[0]} seeds, or {comparisons.MANY_SEEDS[0]} where those do not tell "
    "who leads"
)
_AS_FIG_4 = f"otherwise as [for Fig. 4](#poc-best-admitted), with {_SEEDS}."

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
    ),
    Claim(
        "poc-queues",
        "Theorem 1a",
        "Q and S stay within Eq. 26 and 27, with Eq. 27 clamped at 0.",
        f"Checked in every slot of {_VARIED}. As printed, Eq. 27's bound is negative when "
        "Vk > θ + H max, far from the paper's settings, so we clamp it at 0.",
        lambda audit: theorems.check_every_slot(audit, ("Q", "S")).against(
            theorems.check_every_slot(audit, ("Q", "S"), BuysAll), "buying every offer"
        ),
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
    ),
    Claim(
        "poc-near-optimal",
        "Theorem 1b",
        "POC's time-averaged profit is within B̃/V of ρ*.",
        "The constant at the paper's settings, where ρ* is 181 at the nominal rates, and "
        "100,000-slot runs of one phone (4 seeds; V = 100, 200 and 500), where B̃ is small. The "
        "only allowance is L(0) / (V × slots), which the proof drops and which fades in the limit.",
        lambda audit: theorems.check_near_optimality(audit).against(
            theorems.check_near_optimality(audit, "greedy"), "GREEDY in POC's place"
        ),
    ),
)

_FIGURES = (
    Claim(
        "poc-diagrams",
        "Fig. 1 and Fig. 2",
        "The system and its four decisions.",
        "",
        not_tested("They are diagrams."),
    ),
    Claim(
        "poc-converges-admitted",
        "Fig. 3",
        "As V grows, the profit improves and converges to very close to the optimum.",
        "100 phones and 4 types; 3 seeds, or 2 for a long run. The profit at V = 500 must be above "
        f'that at V = 20, and within {weight.CLOSE:.0%} of ρ*, our measure of "very close". A '
        "profit further above ρ* is undecided, since it credits requests that are still waiting.",
        partial(weight.convergence, score=SCORES["admitted"]),
        (_SCORE, _RUN_LENGTH, _FIRST_OFFER, _TIES),
    ),
    Claim(
        "poc-converges-served",
        "Fig. 3",
        "As V grows, does the profit from served requests also come very close to the optimum?",
        "The same runs, seeds and test, counting only served requests.",
        partial(weight.convergence, score=SCORES["served"]),
        (_SCORE, _RUN_LENGTH, _FIRST_OFFER, _TIES),
        ours=True,
    ),
    Claim(
        "poc-gap-order",
        "Fig. 3",
        "The profit approaches the optimum within a gap of O(1/V).",
        "",
        not_tested(
            "It restates Theorem 1b, tested above. An order of growth has no constant, so no "
            "finite range of V could contradict it."
        ),
    ),
    Claim(
        "poc-queue-growth",
        "Fig. 3",
        "The mean request backlog Q and the mean time queue S grow linearly with V.",
        "The same runs and seeds. A curve must rise, and stay within "
        f'{weight.STRAIGHT:.0%} of its range of its least-squares line, our measure of "linearly".',
        weight.growth,
        (_RUN_LENGTH, _FIRST_OFFER, _TIES),
    ),
    Claim(
        "poc-best-admitted",
        "Fig. 4",
        "From 50 to 300 phones, POC's profit is always higher than GREEDY's and RANDOM's.",
        f"4 types and V = 100, with all methods on the same instances: {_SEEDS}. The bound is ρ*, "
        "plus the worth of queues filled to Eq. 26 if requests count when admitted. A point is "
        "undecided if a baseline's profit exceeds this bound, since no policy with POC's queues "
        "could then lead.",
        partial(comparisons.poc_is_best, axis=PHONES, score=ADMITTED, uncapped=True),
        (*_BASELINES, _GRID),
    ),
    Claim(
        "poc-best-served",
        "Fig. 4",
        "From 50 to 300 phones, does POC also lead in the profit from served requests?",
        "The same runs and test, counting only served requests.",
        partial(comparisons.poc_is_best, axis=PHONES, score=SERVED),
        (*_BASELINES, _GRID),
        ours=True,
    ),
    Claim(
        "poc-more-phones",
        "Fig. 4",
        "POC's profit rises with the number of phones, and past some number ever more slowly.",
        f"{comparisons.MANY_SEEDS[0]} seeds. The profit must rise over the range, and a phone must "
        "add less in its upper part than in its lower. Since the paper describes a flattening, a "
        f"step may be level: we allow it to lose {trends.LEVEL:.0%} of the profit.",
        trends.more_phones,
        (_SCORE, _FIRST_OFFER),
    ),
    Claim(
        "poc-baselines-fall",
        "Fig. 4",
        "Past some number of phones, the profits of GREEDY and RANDOM begin to decrease.",
        "A baseline must earn less with 300 phones than at its best smaller number, on the seeds "
        "that all points share. A clear dip from which it recovers is undecided.",
        trends.baselines_fall,
        _BASELINES,
    ),
    Claim(
        "poc-by-types",
        "Fig. 5",
        "With 3 to 5 types, POC is always better than GREEDY and RANDOM.",
        f"100 phones and the first types of the paper's five; {_AS_FIG_4}",
        partial(comparisons.poc_is_best_with_served, axis=TYPES),
        _BASELINES,
    ),
    Claim(
        "poc-gap-widens",
        "Fig. 5",
        "The gap between POC and the baselines becomes larger with more types.",
        "The same runs and seeds. Each change in POC's lead must be a rise.",
        trends.gap_widens,
        _BASELINES,
    ),
    Claim(
        "poc-by-load",
        "Fig. 6",
        "From 0.25 to 1.5 times the arrival rates, POC always earns more than GREEDY and RANDOM.",
        f"Loads in our steps of 0.25; {_AS_FIG_4}",
        partial(comparisons.poc_is_best_with_served, axis=LOADS),
        (*_BASELINES, _SIZES),
    ),
    Claim(
        "poc-bursts",
        "Fig. 7 and Fig. 8",
        "The queues stay stable when the arrival rates double and then drop to half.",
        "Fig. 7's three phases of 10,000 slots, with 2 seeds. No request queue may pass Eq. 26's "
        "bound, with R max that of the busiest phase. We leave out V = 20, where phones "
        "[stall](../problems/poc.md#the-stall), so that steady queues are no evidence.",
        weight.stability,
        (_SIZES,),
    ),
)

PAPER = Paper(
    'Han and Zhu, "Profit-Maximizing Stochastic Control for Mobile Crowd Sensing Platforms"',
    "We generate the paper's synthetic data at its settings, and test what its text says of each "
    "figure, since we lack the plotted values. It leaves open the details of both baselines. Its "
    "equations count a request when it is admitted, served or not, and so do our verdicts.",
    (*_THEOREMS, *_FIGURES),
)
