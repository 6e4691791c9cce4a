"""Records a run's queues in every slot, and holds them against the theorems' bounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.jit import Array, lean_kernel
from ..core.method import log

MEAN, LARGEST, EXCESS = 0, 1, 2
_MOST_POINTS = 2000


@lean_kernel
def observe(queues: Array, limits: Array, record: Array) -> None:
    """Notes the queues' mean and largest size, and how far any is outside 0 to its limit."""
    total, largest, excess = 0.0, 0.0, 0.0
    for k in range(len(queues)):
        total, largest = total + queues[k], max(largest, queues[k])
        excess = max(excess, queues[k] - limits[k] * (1 + 1e-9), -1e-9 - queues[k])
    record[MEAN], record[LARGEST], record[EXCESS] = total / max(len(queues), 1), largest, excess


class Watch:
    """`records[family, t]` describes a family of queues at the start of slot t, or at the end."""

    def __init__(self, limits: Mapping[str, np.ndarray], slots: int) -> None:
        self.limits = {name: np.array(limit, dtype=float).ravel() for name, limit in limits.items()}
        self.records = np.zeros((len(limits), slots + 1, 3))

    def note(self, slot: int, controller: object) -> None:
        for records, (name, limit) in zip(self.records, self.limits.items(), strict=True):
            observe(getattr(controller, name).ravel(), limit, records[slot])

    def metrics(self, who: str, other_breaches: Mapping[str, np.ndarray]) -> dict[str, Any]:
        """The series, thinned, and the breaches. `other_breaches` flags slots by their fault."""
        families = dict(zip(self.limits, self.records, strict=True))
        breaches = {f"{name} leaves its bound": r[:, EXCESS] > 0 for name, r in families.items()}
        breaches |= other_breaches
        first = min(
            ((int(b.argmax()), what) for what, b in breaches.items() if b.any()), default=None
        )
        breach = first and f"{first[1]} in slot {first[0]}"
        if breach:
            log.warning("%s: a theorem's claim is breached: %s", who, breach)
        points = self.records.shape[1]
        starts = np.arange(0, points, -(-(points - 1) // _MOST_POINTS))
        series: dict[str, Any] = {"slot": starts.tolist()}
        for name, records in families.items():
            series[f"{name}_mean"] = records[starts, MEAN].tolist()
            series[f"{name}_max"] = np.maximum.reduceat(records[:, LARGEST], starts).tolist()
        return {
            "mean_backlog": float(families["Q"][:, MEAN].mean()),
            "bound_breaches": sum(int(flags.sum()) for flags in breaches.values()),
            "first_breach": breach,
            "breached": [what for what, flags in breaches.items() if flags.any()],
            "queue_bounds": {
                name: float(limit.max(initial=0)) for name, limit in self.limits.items()
            },
            "series": series,
        }
