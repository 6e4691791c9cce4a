"""The table of how each problem's results are shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class View:
    """How one problem is presented.

    Attributes
    ----------
    metrics
        The metrics that get a column in tables, with their headings.
    plots
        Each kind of plot, as "module:function" in `plots`.
    seeds
        How often `compare` runs a randomised method by default.
    caveats
        What to say under a table when a metric is not 0.
    options
        Method options that `compare` uses unless it is given others.
    demo_options
        Method options that suit the demo's small instance.
    """

    metrics: Mapping[str, str] = field(default_factory=dict)
    plots: Mapping[str, str] = field(default_factory=dict)
    seeds: int = 1
    caveats: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    demo_options: Mapping[str, Any] = field(default_factory=dict)


_ONLINE_PLOTS = {kind: f"online:plot_{kind}" for kind in ("objective", "backlog", "queues")}

VIEWS: dict[str, View] = {
    "gap": View({"jobs_assigned": "jobs"}),
    "office": View({"tasks_assigned": "tasks"}, {"map": "office:plot_map"}),
    "slot": View({"tasks_assigned": "tasks"}),
    "once": View(
        {
            "paper_objective": "paper's score",
            "overspend": "overspend",
            "coverage_ratio": "coverage",
        },
        _ONLINE_PLOTS,
    ),
    "poc": View(
        {"paper_objective": "paper's score", "stationary_optimum": "ρ*"},
        _ONLINE_PLOTS,
        demo_options={"V": 5},
    ),
    "pstasker": View(
        {"realised_utility": "realised", "cells_wasted": "wasted cells"},
        {kind: f"pstasker:plot_{kind}" for kind in ("quality", "categories")},
    ),
    "sparse": View(
        {name: name for name in ("IE", "DQ", "TC", "AE")},
        {kind: f"sparse:plot_{kind}" for kind in ("sensed", "error")},
        seeds=5,
        caveats={"AE_unproved_cycles": "AE: {} minima are not proved; the best known stand in."},
        options={"count": "best"},
    ),
}
