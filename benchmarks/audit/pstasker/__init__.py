"""The claims about PSTasker."""

from functools import partial

from ..claim import Claim, Paper, not_tested
from .allocation import check_low_minimums, check_waste
from .fixing import check_fixing_first
from .runs import DEPARTURES, NEW_YORK, SYNTHETIC
from .utility import LEAST_LEAD, check_gains, check_lead_grows, check_order, check_utility_rises
from .work import OBVIOUS_FACTOR, check_flat_in_completion, check_iterations, check_running_order

_CENTRE = "20 tasks, 2,000 people, μ = 8 and B = 0.7"
_SWEEPS = (
    f"Synthetic mobility on 40 subareas × 50 cycles. From the centre ({_CENTRE}), the people, μ "
    "and B go in turn to both ends of the paper's ranges, with 7 seeds for `sightings=5` and 3 for "
    "the slower 30. `--full` and the suite `pstasker` take the values between too. The "
    "number of tasks is varied in pstasker-lead-grows."
)
_LOG = (
    "New York check-ins (`--from`, `timezone=America/New_York`) on the paper's 40 subareas, hourly "
    "cycles and one training week. From the centre (20 tasks, μ = 8, B = 0.7), μ and B are swept; "
    "the log has too few people for Fig. 7b. Eight seeds redraw the tasks and profiles, not the "
    "weeks. Most cells are out of reach, so at the centre we also try two departures of our own: "
    "`training_weeks=4`, and with it a coarse grid (`subareas=12`, `cycle_hours=6`)."
)
_LEAD = (
    "A figure is PSTasker's smallest lead over a baseline, and a second one if that decides the "
    "point. RA is the best of its 30 plans. The planning week's own estimate, `objective`, is not "
    "the paper's protocol, and decides nothing."
)
_ROOM = (
    f"The lead over each baseline must reach {LEAST_LEAD}%, the least that the paper reports. A "
    "shortfall counts against the paper only where our search, which plans on the same week, has "
    "that mean lead. Brackets give its lead, or the bound's where even that is too small."
)
_TASKS = "Our copy of the paper lacks the plots and the range of tasks, so 10 and 30 are ours."
_AS_ABOVE = "The runs of pstasker-order."

_DENSITY = (
    "The paper does not say how often a participant is seen in its 2,000 cells, and we lack its "
    "call records. `sightings` is that number. Our synthetic people are seen in three subareas "
    "each, at random hours, and their second week is a Poisson draw from the first one's rates."
)
_SCORE = (
    "Section 5.1 tests plans on a second week, but does not say how. `later_utility` applies "
    "Eq. 11 to that week's records, and `realised_utility` counts the samples, with each "
    "completion drawn."
)
_DRAWS = (
    "The paper gives no spreads: our standard deviations are μ/4 for bandwidths and 0.1 for "
    "completion, and our thresholds are integers. PSTasker's gains are weighted, as in the first "
    "line of Eq. 13 and unlike Algorithm 1, and it returns its best iteration, not its last."
)
_SAMPLES = (
    "Section 5.4 analyses the actual number of samples, whose symbol is also that of Eq. 11's "
    "estimate, and names no week. `cells_wasted` and `cells_covered` use the planning week's "
    "estimate; with `later_` they use the second week's, and with `realised_` its counts."
)
_START = (
    "Section 5.2 gives NGA and NGCR no first step, while the naive greedy of section 4.4 starts "
    "with the underloaded participants' tasks, which is `underloaded_first=true`."
)
_COUNTS = (
    "Seconds depend on the program and the machine. We count the pairs that the printed algorithms "
    "examine: each open pair at each greedy step, and each pair in each of RA's plans."
)
_ON_THE_LOG = (_SCORE, _START, _DRAWS)
_ON_SYNTHETIC = (_DENSITY, *_ON_THE_LOG)
_BEST = "PSTasker has a higher utility than RA, NGA and NGCR in every setting (tested on {})."
_GAINS = "PSTasker's utility is 7.3% to 25% above that of RA, NGA and NGCR (tested on {})."
_MADE_UP, _CHECK_INS = "synthetic mobility", "New York check-ins"

CLAIMS = (
    Claim(
        "pstasker-diagrams",
        "Fig. 1 to Fig. 6",
        "These show the area, the framework, two examples, the loops and the towers.",
        "",
        not_tested("They are diagrams and maps, and report no result."),
        "the diagrams",
    ),
    Claim(
        "pstasker-underloaded",
        "section 4.4",
        "Underloaded participants can be given all their tasks first, which simplifies the "
        "problem.",
        "The plain model's optimum with and without those pairs fixed, on small instances.",
        check_fixing_first,
        "settling underloaded participants first",
    ),
    Claim(
        "pstasker-iterations",
        "section 4.4",
        "The outer loop typically runs 5 to 10 times.",
        "The runs of pstasker-order and pstasker-lead-grows. The mean count in each sweep must "
        "lie from 5 to 10; its range is in brackets. The last iteration, which does not improve, "
        "is counted.",
        check_iterations,
        "5 to 10 iterations",
        (_DENSITY, _DRAWS),
    ),
    Claim(
        "pstasker-order",
        "Fig. 7",
        _BEST.format(_MADE_UP),
        f"{_SWEEPS} {_LEAD}",
        partial(check_order, sources=SYNTHETIC),
        "the highest utility on synthetic data",
        _ON_SYNTHETIC,
    ),
    Claim(
        "pstasker-gains",
        "Fig. 7",
        _GAINS.format(_MADE_UP),
        f"{_AS_ABOVE} {_ROOM}",
        partial(check_gains, sources=SYNTHETIC),
        "the size of the lead on synthetic data",
        _ON_SYNTHETIC,
    ),
    Claim(
        "pstasker-order-nyc",
        "Fig. 7",
        _BEST.format(_CHECK_INS),
        f"{_LOG} {_LEAD}",
        partial(check_order, sources=NEW_YORK, departures=DEPARTURES),
        "the highest utility in New York",
        _ON_THE_LOG,
    ),
    Claim(
        "pstasker-gains-nyc",
        "Fig. 7",
        _GAINS.format(_CHECK_INS),
        f"The runs of pstasker-order-nyc. {_ROOM}",
        partial(check_gains, sources=NEW_YORK),
        "the size of the lead in New York",
        _ON_THE_LOG,
    ),
    Claim(
        "pstasker-lead-grows",
        "Fig. 7a",
        "PSTasker's advantage grows with the number of tasks.",
        f"As pstasker-order, but with 10, 20 and 30 tasks. {_TASKS} A figure is the change in "
        "PSTasker's lead over the best baseline.",
        check_lead_grows,
        "a lead that grows with the tasks",
        _ON_SYNTHETIC,
    ),
    Claim(
        "pstasker-utility-rises",
        "Fig. 7b and Fig. 7d",
        "Every method's utility rises with the number of participants, and in general with "
        "their mean completion likelihood B.",
        f"{_AS_ABOVE} A figure is the least sure of the four methods' rises.",
        check_utility_rises,
        "more utility from more, or more reliable, participants",
        _ON_SYNTHETIC,
    ),
    Claim(
        "pstasker-time-order",
        "Fig. 8",
        "RA is the fastest method, and PSTasker takes longer than NGA and NGCR.",
        f"{_AS_ABOVE} The figures are millions of pairs examined by PSTasker, NGA, NGCR and RA. "
        f"{_TASKS}",
        check_running_order,
        "the order of the methods' work, in pairs examined",
        (_COUNTS, _DENSITY, _START, _DRAWS),
    ),
    Claim(
        "pstasker-time-completion",
        "Fig. 8d",
        "The completion likelihood has no obvious effect on the running times.",
        f"{_AS_ABOVE} A figure is the change in the pairs examined, from B = 0.5 to 1. We call a "
        f"factor of {OBVIOUS_FACTOR} either way obvious.",
        check_flat_in_completion,
        "work, in pairs examined, that does not depend on the completion likelihood",
        (_COUNTS, _DENSITY, _START, _DRAWS),
    ),
    Claim(
        "pstasker-ten-minutes",
        "Fig. 8",
        "PSTasker takes under 10 minutes in every setting.",
        "",
        not_tested(
            "It describes the authors' Java program on their laptop. Ours updates gains instead of "
            "recomputing them, so its seconds say nothing about theirs."
        ),
        "the 10 minutes",
    ),
    Claim(
        "pstasker-low-minimums",
        "Fig. 9",
        "Tasks with a lower minimum get more participants, and more so from NGA than from "
        "PSTasker.",
        f"Synthetic mobility with {_CENTRE}, on 8 seeds. A figure is the participants that a task "
        "gains for each sample less in its minimum, by least squares. All three must be positive.",
        check_low_minimums,
        "the pull of low minimums",
        (_DENSITY, _START, _DRAWS),
    ),
    Claim(
        "pstasker-waste",
        "Fig. 10",
        "PSTasker leaves fewer cells with too few samples than NGCR, and more with enough.",
        f"Synthetic mobility with {_CENTRE}, on 8 seeds. Cells are counted over all tasks: "
        "wasted ones have some samples but too few, and covered ones reach the minimum.",
        check_waste,
        "less waste than NGCR",
        (_SAMPLES, _DENSITY, _START, _DRAWS),
    ),
)

PAPER = Paper(
    'Wang, Wang, Wang, Zhang, Lim and Wang, "Allocating Heterogeneous Tasks in Participatory '
    'Sensing with Diverse Participant-Side Factors"',
    "We could not get its D4D call records, so we use synthetic mobility at its scale, and New "
    "York check-ins, which are much sparser. How far any method can lead depends on how dense the "
    "records are, which the paper does not say, so no row here tests its figures on its own data. "
    "Below, μ is the mean bandwidth and B the mean completion likelihood; our search is a short "
    "`local-search` on the planning week; and the bound is `bound` on the week that is scored, "
    "which no plan can exceed.",
    CLAIMS,
)
