"""The claims about OCA, OCP and FOCP."""

from ..claim import Paper
from . import lyapunov, offline

PAPER = Paper(
    'Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing with Location Awareness '
    'and Location Diversity"',
    "",
    (*offline.CLAIMS, *lyapunov.CLAIMS),
)
