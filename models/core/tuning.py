"""The old names of a problem's parts, until their last callers have moved."""

from types import SimpleNamespace
from typing import Any


def Tuning(problem: Any = None) -> Any:
    by_model = "solvers.milp.reference_solver:by_model"
    if problem is None:
        return SimpleNamespace(reference_solver=by_model)

    def function(name: str) -> Any:
        return (lambda *given: problem.function(name)(*given)) if problem.has(name) else None

    presets = {k: v for m in problem.methods.values() for k, v in getattr(m, "presets", {}).items()}
    return SimpleNamespace(
        tidy=problem.tidy,
        tighten=function("tighten_model"),
        conflict=function("find_conflict"),
        from_run=function("derive_instance"),
        reference_solver=problem.part("quick_optimum")
        if problem.has("quick_optimum")
        else by_model,
        text_reader=(reader := function("read_instances")) and (lambda _, *given: reader(*given)),
        sizes=problem.part("search_sizes"),
        paper_ranges=problem.part("paper_ranges"),
        online=problem.has("online_loop"),
        view=SimpleNamespace(
            options=presets,
            seeds=problem.part("compare_seeds"),
            metrics=problem.part("metric_headings"),
            caveats=problem.part("metric_caveats"),
        ),
    )
