"""The claims about OCA, OCP and FOCP."""

from ..claim import Claim, Paper, not_tested
from . import fairness, guarantees, offline, ratios, theorems, value

_DIAGRAM = Claim(
    "oca-diagram",
    "Fig. 1",
    "Workers with sensing ranges move over a grid, in which tasks arrive.",
    "",
    not_tested("It is a diagram of the system, with no result."),
)
_HARDNESS = Claim(
    "oca-hardness",
    "Sections II-C and III-A",
    "Each worker's subproblem is NP-hard, and the offline problem is like the APX-hard GAP.",
    "",
    not_tested("These are known results on the knapsack and GAP, which no run can test."),
)
_CLOSED_FORMS = Claim(
    "ocp-closed-forms",
    "Eq. 17, Eq. 30 and Eq. 31",
    "Thresholds solve the admission problems, and a closed form gives γ.",
    "",
    not_tested("Each minimises a linear or convex function of one variable. Our runs use them."),
)

PAPER = Paper(
    'Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing with Location Awareness '
    'and Location Diversity"',
    "We use the KAIST traces, which we take to be the paper's unnamed campus. Its filter for "
    "abnormal traces is not given: ours leaves 73 regions, against its 86. It also leaves open the "
    "arrival rates, β and the details of its baselines GA and RA. We worked from the paper's text, "
    "without the plotted values or the technical report that has the proofs.",
    (
        _HARDNESS,
        *ratios.CLAIMS,
        *guarantees.LEMMAS,
        _CLOSED_FORMS,
        *theorems.CLAIMS,
        *guarantees.CLAIMS,
        _DIAGRAM,
        *offline.CLAIMS,
        *value.CLAIMS,
        *fairness.CLAIMS,
        *value.STABILITY,
    ),
)
