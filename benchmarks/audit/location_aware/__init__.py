"""The claims about OCA, OCP and FOCP."""

from ..claim import Claim, Paper, not_tested
from . import drift, fairness, guarantees, offline, ratios, stability, theorems, value

_DIAGRAM = Claim(
    "oca-diagram",
    "Fig. 1",
    "Workers with sensing ranges move over a grid, in which tasks arrive.",
    "",
    not_tested("It is a diagram of the system, with no result."),
    "the diagram of the system",
)

PAPER = Paper(
    'Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing with Location Awareness '
    'and Location Diversity"',
    "We use the KAIST campus traces, as the paper does, but its filter for abnormal traces is not "
    "given: ours leaves 73 regions, against its 86. It also leaves open the arrival rates, β and "
    "the details of its baselines GA and RA. We worked from the paper's text, without the plotted "
    "values or the technical report that has the proofs.",
    (
        *ratios.CLAIMS,
        *drift.CLAIMS,
        *theorems.CLAIMS,
        *guarantees.CLAIMS,
        _DIAGRAM,
        *offline.CLAIMS,
        *value.CLAIMS,
        *fairness.CLAIMS,
        *stability.CLAIMS,
    ),
)
