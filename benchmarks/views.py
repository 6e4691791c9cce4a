"""The table of how each problem's results are shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field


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
    """

    metrics: Mapping[str, str] = field(default_factory=dict)
    plots: Mapping[str, str] = field(default_factory=dict)
    seeds: int = 1


VIEWS: dict[str, View] = {
    "gap": View({"jobs_assigned": "jobs"}),
    "office": View({"tasks_assigned": "tasks"}, {"map": "office:plot_map"}),
}
