"""The Lyapunov policies against V, and their queues over time."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

from matplotlib.ticker import NullFormatter, ScalarFormatter

from ...models.core.instance import Instance
from ...solvers.core.registry import methods_of
from ...solvers.core.result import Result
from ...solvers.core.solving import Settings, solve
from ..comparison import ComparisonPlan
from .style import BLACK, COLOURS, legend_below, literal

_WEIGHTS = (5, 10, 20, 50, 100, 200, 500)
_QUEUE_NAMES = {"Q": "Q, tasks", "Z": "Z, cost", "G": "G, fairness", "S": "S, seconds"}
_REFERENCE_SECONDS = 20


def _policies(instance: Instance) -> list[str]:
    methods = methods_of(instance.definition)
    return [m.name for m in methods if any(option.name == "assignment" for option in m.options)]


@lru_cache(maxsize=1)
def _runs(instance: Instance) -> dict[str, list[Result]]:
    return {
        policy: [replace(solve(instance, policy, V=V), solution=None) for V in _WEIGHTS]
        for policy in _policies(instance)
    }


def plot_objective(instance: Instance, result: Result | None, ax: Any) -> None:
    """Both scores of each policy against V, under the optimum or a bound on it."""
    for colour, (policy, runs) in zip(COLOURS, _runs(instance).items(), strict=False):
        ax.plot(_WEIGHTS, [run.objective for run in runs], "o-", color=colour, label=policy)
        scores = [run.metrics["paper_objective"] for run in runs]
        ax.plot(_WEIGHTS, scores, "o:", color=colour, mfc="white", label=f"{policy}, paper's score")
    if result is None or result.bound is None:
        reference = (
            ComparisonPlan([instance], [], {}).run(instance, Settings(_REFERENCE_SECONDS)).reference
        )
        level, proved = reference.bound, reference.status == "optimal"
    else:
        level, proved = result.bound, result.status == "optimal"
    if level is not None:
        ax.axhline(level, color=BLACK, linestyle="--", label="optimum" if proved else "bound")
    _against_weight(ax, "objective", f"{instance.name}: objective against V")


def plot_backlog(instance: Instance, result: Result | None, ax: Any) -> None:
    """The mean length of a task queue against V."""
    for colour, (policy, runs) in zip(COLOURS, _runs(instance).items(), strict=False):
        backlog = [run.metrics["mean_backlog"] for run in runs]
        ax.plot(_WEIGHTS, backlog, "o-", color=colour, label=policy)
    ax.set_ylim(bottom=0)
    _against_weight(ax, "mean backlog of a queue", f"{instance.name}: backlog against V")


def _against_weight(ax: Any, quantity: str, title: str) -> None:
    ax.set(xscale="log", xticks=_WEIGHTS, xlabel="V", ylabel=quantity, title=literal(title))
    ax.xaxis.set_major_formatter(ScalarFormatter())
    ax.xaxis.set_minor_formatter(NullFormatter())
    legend_below(ax)


def plot_queues(instance: Instance, result: Result | None, ax: Any) -> None:
    """The longest queue of each kind over time, under the largest bound of any theorem."""
    if result is None or "series" not in result.metrics:
        result = solve(instance, _policies(instance)[0])
    series, bounds = result.metrics["series"], result.metrics.get("queue_bounds", {})
    names = [key.removesuffix("_max") for key in series if key.endswith("_max")]
    for colour, name in zip(COLOURS, names, strict=False):
        label = f"longest {_QUEUE_NAMES[name]}"
        ax.plot(series["slot"], series[f"{name}_max"], color=colour, linewidth=1, label=label)
        if name in bounds:
            label = f"bound on {name}"
            ax.axhline(bounds[name], color=colour, linestyle="--", linewidth=1, label=label)
    title = f"{instance.name}: queues under {result.method}"
    if "V" in result.metrics:
        title += f", V = {result.metrics['V']:g}"
    ax.set(xlabel="slot", ylabel="queue length", title=literal(title), ylim=(0, None))
    legend_below(ax, len(names))
