"""The claims about PSTasker."""

from functools import partial

from ..claim import Claim, Paper, not_tested
from .allocation import check_fixing_first, check_low_minimums, check_waste
from .runs import NEW_YORK, SYNTHETIC
from .utility import (
    LEAST_LEAD,
    check_gains,
    check_lead_grows,
    check_order,
    check_order_in_new_york,
    check_utility_rises,
)
from .work import OBVIOUS_FACTOR, check_flat_in_completion, check_iterations, check_running_order

_CENTRE = "20 tasks, 2,000 people, μ = 8 and B = 0.7"
_SWEEPS = (
    f"Synthetic mobility on 40 subareas × 50 cycles. From the centre ({_CENTRE}), the people, the "
    "mean bandwidth μ and the mean completion likelihood B go in turn to both ends of the paper's "
    "ranges (`--full` adds the values between), with 7 seeds for `sightings=5` and 3 for 30. A "
    "figure is PSTasker's smallest lead, and a second one if that decides the point. RA is the "
    "best of its 30 plans."
)
_LOG = (
    "New York check-ins (`--from`, `timezone=America/New_York`) on the paper's 40 × 50 grid. The "
    "paper has 1,000 to 2,500 densely distributed people, and these records are far sparser, so "
    "they do not judge it. μ and B are swept as in pstasker-order. The 8 seeds (4 in the variants) "
    "redraw tasks and profiles, but not the two weeks."
)
_ROOM = (
    f"We ask everywhere for {LEAST_LEAD}% over each baseline, the lowest end of the four ranges. "
    "A shortfall counts only where our search (a short `local-search` on the planning week) has "
    "that mean lead. Brackets give its lead, or that of the bound (`bound` on the scored week, "
    "which no plan exceeds) where even that is too small."
)
_TASKS = "Our copy of the paper lacks the plots and the range of tasks, so 10 and 30 are ours."
_AS_ABOVE = "The runs and seeds of pstasker-order."

_DENSITY = (
    "The paper does not say how often a participant is seen in its 2,000 cells, and we lack its "
    "call records. `sightings` is that number. Our synthetic people are seen in three subareas "
    "each, at random hours, and their second week is a Poisson draw from the first one's rates."
)
_SCORE = (
    "Section 5.1 tests plans on a second week, but does not say how. `later_utility` takes that "
    "week's expected samples (Eq. 11 on its records, which `later_rates` keeps). "
    "`realised_utility` takes its counted samples (which `later_week` draws): at most one for a "
    "person, task and cell, as in Eq. 10, with each completion drawn."
)
_DRAWS = (
    "The paper draws availability β and feasibility as 0 or 1, without probabilities: ours are 0.5 "
    "(`availability`, `sensors`). Our standard deviations are μ/4 for bandwidths and 0.1 for "
    "completion, and our thresholds are integers. Each weekday's hours have their own rates λ, "
    "though section 4.2 may pool the days. We vary none of these, and they could move a verdict."
)
_GREEDY = (
    "PSTasker's gains are weighted, as in the first line of Eq. 13 and unlike Algorithm 1, and it "
    "returns its best iteration, not its last."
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
_ON_THE_LOG = (_SCORE, _START, _DRAWS, _GREEDY)
_ON_SYNTHETIC = (_DENSITY, *_ON_THE_LOG)

CLAIMS = (
    Claim(
        "pstasker-diagrams",
        "Fig. 1 to Fig. 6",
        "These show the area, the framework, two examples, the loops and the towers.",
        "",
        not_tested("They are diagrams and maps, and report no result."),
    ),
    Claim(
        "pstasker-complexity",
        "sections 1 and 4.4",
        "The problem is NP-hard, and the iterative greedy takes O(ω K H ΣL) time.",
        "",
        not_tested("No experiment can decide hardness or an asymptotic bound."),
    ),
    Claim(
        "pstasker-underloaded",
        "section 4.4",
        "Underloaded participants can be given all their tasks first, which simplifies the "
        "problem.",
        "The plain model's optimum with and without those pairs fixed, on small instances.",
        check_fixing_first,
    ),
    Claim(
        "pstasker-iterations",
        "section 4.4",
        "The outer loop typically runs 5 to 10 times.",
        "The runs and seeds of pstasker-order and pstasker-lead-grows, whose 10 and 30 tasks are "
        "our choice. The mean count in each "
        "sweep must lie from 5 to 10; its range is in brackets. The last iteration, which does not "
        "improve, is counted.",
        check_iterations,
        (_DENSITY, _DRAWS, _GREEDY),
    ),
    Claim(
        "pstasker-order",
        "Fig. 7",
        "PSTasker has a higher utility than RA, NGA and NGCR in every setting.",
        _SWEEPS,
        check_order,
        _ON_SYNTHETIC,
    ),
    Claim(
        "pstasker-gains",
        "Fig. 7",
        "PSTasker's utility is above that of RA, NGA and NGCR by 7.3% to 15.1% as the tasks vary, "
        "10.9% to 25% as the people do, 9.7% to 18.3% over μ, and 8.0% to 14.1% over B.",
        f"{_AS_ABOVE} {_ROOM}",
        partial(check_gains, sources=SYNTHETIC),
        _ON_SYNTHETIC,
    ),
    Claim(
        "pstasker-order-nyc",
        "Fig. 7",
        "Does PSTasker also have the highest utility on sparse New York check-ins?",
        _LOG,
        check_order_in_new_york,
        _ON_THE_LOG,
        ours=True,
    ),
    Claim(
        "pstasker-gains-nyc",
        "Fig. 7",
        f"Does it lead by {LEAST_LEAD}% on those check-ins?",
        "The runs and seeds of pstasker-order-nyc, judged as in pstasker-gains.",
        partial(check_gains, sources=NEW_YORK),
        _ON_THE_LOG,
        ours=True,
    ),
    Claim(
        "pstasker-lead-grows",
        "Fig. 7a",
        "The paper's lead grows with the tasks, over a range that we lack. Does it from 10 to 20 "
        "to 30 tasks?",
        f"As pstasker-order, but with 10, 20 and 30 tasks. {_TASKS} A figure is the change in "
        "PSTasker's lead over the best baseline.",
        check_lead_grows,
        _ON_SYNTHETIC,
        ours=True,
    ),
    Claim(
        "pstasker-utility-rises",
        "Fig. 7b and Fig. 7d",
        "Every method's utility rises with the number of participants, and in general with "
        "their mean completion likelihood B.",
        f"{_AS_ABOVE} A figure is the least sure of the four methods' rises.",
        check_utility_rises,
        _ON_SYNTHETIC,
    ),
    Claim(
        "pstasker-time-order",
        "Fig. 8",
        "RA is the fastest method, and PSTasker takes longer than NGA and NGCR.",
        f"{_AS_ABOVE} The figures are the millions of pairs that each method examines. {_TASKS}",
        check_running_order,
        (_COUNTS, _DENSITY, _START, _DRAWS, _GREEDY),
    ),
    Claim(
        "pstasker-time-completion",
        "Fig. 8d",
        "The completion likelihood has no obvious effect on the running times.",
        "As pstasker-order, on 16 seeds (3 for `sightings=30`). "
        "A figure is the change in the pairs that PSTasker "
        f"examines. We call a factor of {OBVIOUS_FACTOR} either way obvious. The baselines are not "
        "judged: their number of steps does not depend on B, so they pass by construction.",
        check_flat_in_completion,
        (_COUNTS, _DENSITY, _DRAWS, _GREEDY),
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
    ),
    Claim(
        "pstasker-low-minimums",
        "Fig. 9",
        "Tasks with a lower minimum get more participants, and more so from NGA than from "
        "PSTasker.",
        f"Synthetic mobility with {_CENTRE}, on 24 seeds (8 for `sightings=30`). "
        "A figure is the participants "
        "that a task gains for each sample less in its minimum, by least squares. "
        "All three must be positive.",
        check_low_minimums,
        (_DENSITY, _START, _DRAWS, _GREEDY),
    ),
    Claim(
        "pstasker-waste",
        "Fig. 10",
        "PSTasker leaves fewer cells with too few samples than NGCR, and more with enough.",
        f"Synthetic mobility with {_CENTRE}, on 8 seeds. Cells are counted over all tasks: "
        "wasted ones have some samples but too few, and covered ones reach the minimum.",
        check_waste,
        (_SAMPLES, _SCORE, _DENSITY, _START, _DRAWS, _GREEDY),
    ),
)

PAPER = Paper(
    'Wang, Wang, Wang, Zhang, Lim and Wang, "Allocating Heterogeneous Tasks in Participatory '
    'Sensing with Diverse Participant-Side Factors"',
    "We could not get its D4D call records, so we use synthetic mobility at its scale. How far any "
    "method can lead depends on how dense the records are, which the paper does not say, so "
    "nothing here tests its figures on its own data.",
    CLAIMS,
)
