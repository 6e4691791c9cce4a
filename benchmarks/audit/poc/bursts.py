"""Figs. 7 and 8: the queues when arrivals burst."""

import numpy as np

from ....instances.generators.poc import GENERATOR
from ....models.common.options import select
from ....solvers.poc.tally import tally
from ....solvers.policies.watch import EXCESS, MEAN
from ..claim import Audit, Finding
from ..verdicts import NOT_REPRODUCED, REPRODUCED, Control, Point, Reading
from .experiments import Setting, instance_of

_PHASES = ("the usual rates", "twice the rates", "half the rates")
_READINGS = (
    {"V": 100},
    {"V": 50},
    {"V": 500},
    {"V": 100, "phones": 50, "types": 5},
    {"V": 100, "phones": 300, "types": 3},
)


def phases(audit: Audit, method: str, setting: Setting) -> list[Point]:
    own = select(GENERATOR.options, setting)
    options = {key: value for key, value in setting.items() if key not in own}
    runs = [
        tally(instance_of(seed, burst=True, **own), method, seed, **options).Q[1:]
        for seed in audit.seeds(2, 8)
    ]
    points = []
    for name, phase in zip(_PHASES, np.split(np.array(runs), len(_PHASES), axis=1), strict=True):
        breaches = np.count_nonzero(phase[..., EXCESS])
        figure = f"mean backlog {phase[..., MEAN].mean():,.0f}"
        figure += f", over the bound in {breaches / phase[..., 0].size:.0%} of slots" * bool(
            breaches
        )
        points.append(Point(name, figure, NOT_REPRODUCED if breaches else REPRODUCED))
    return points


def stability(audit: Audit) -> Finding:
    readings = [Reading(setting, phases(audit, "poc", setting)) for setting in _READINGS]
    capped, unlimited = (
        Reading({}, phases(audit, "greedy", {"queue_cap": cap})) for cap in ("bound", "none")
    )
    control = Control(
        f"GREEDY with capped queues ({capped.points[-1].figure} in the last phase)",
        capped.verdict == REPRODUCED,
        f"GREEDY with unlimited queues ({unlimited.points[-1].figure} in the last phase)",
        unlimited.verdict == NOT_REPRODUCED,
    )
    kept = sum(reading.verdict == REPRODUCED for reading in readings)
    measured = (
        f"The queues keep within Eq. 26's bound in every slot under {kept} of {len(readings)} "
        "readings. The admission rule guarantees that, so this only rechecks Theorem 1a."
    )
    return Finding.of(readings, measured, control)
