"""Methods side by side, each with its gap to the optimum or to a bound."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ..models.common.errors import InputError
from ..models.common.options import Option, require_known, select
from ..models.common.user_code import DefinitionError
from ..models.core.instance import Instance
from ..solvers.core.method import Method, log
from ..solvers.core.registry import MethodLike, find_method, methods_of
from ..solvers.core.result import Result
from ..solvers.core.solving import Settings, require_instance, run_method
from .environment import environment
from .intervals import draw_of, draws_of
from .reference import NO_REFERENCE, against, reference_from, reference_keys

TIME_LIMIT = 30.0
_SEEDS = Option("seeds", int, None, "runs of each randomised method", minimum=1, maximum=10_000)


@dataclass(frozen=True)
class Comparison:
    """One instance's results, each carrying the best bound that any method found.

    `exact_skipped` says that `exact` applies, but was too slow to run without being listed.
    """

    instance: Instance
    results: tuple[Result, ...]
    reference: Result
    interrupted: bool
    exact_skipped: bool = False

    def records(self) -> list[dict[str, Any]]:
        about = reference_keys(self.reference) | {"instance_key": self.instance_key}
        about |= {"draw": draw_of(self.instance)}
        return [result.to_dict() | about for result in self.results]

    @cached_property
    def instance_key(self) -> str:
        """Tells apart instances that share a name, also across calls."""
        instance = self.instance
        plain = {k: v for k, v in instance.parameters.items() if isinstance(v, str | int | float)}
        digest = hashlib.sha256(repr((instance.problem, plain)).encode())
        for table in instance.tables:
            for column in instance.columns(table).values():
                digest.update(column.tobytes())
        return digest.hexdigest()[:24]


def compare(
    instances: Instance | Iterable[Instance],
    methods: MethodLike | Iterable[MethodLike] | None = None,
    *,
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    seeds: int | None = None,
    backend: str = "highs",
    threads: int | None = None,
    confirm: str = "auto",
    **options: Any,
) -> pd.DataFrame:
    """Runs methods on instances, and measures each against the optimum or a valid bound.

    Parameters
    ----------
    methods
        Names and functions, as in `solve`. By default, the reference and every heuristic that
        applies. The reference is `exact` where that is quick or listed, and `bound` otherwise; it
        is computed even if it is not listed.
    time_limit
        Seconds for each method.
    seeds
        How often each randomised method runs, with seeds that count up from `seed`.
    options
        Each goes to the methods that have an option of that name.

    Returns
    -------
    pandas.DataFrame
        One row a run, under the keys of `--json`. `reference` says whether the gap is to the
        "optimum" or to a "bound", and `knew` whether a method was "online" or had "hindsight".
        A method that fails has a row whose `message` says why.
    """
    batch = [instances] if isinstance(instances, Instance | str) else list(instances)
    for instance in batch:
        require_instance(instance)
    listed = [methods] if isinstance(methods, str | Method) or callable(methods) else methods
    plan = ComparisonPlan(batch, None if listed is None else list(listed), options)
    require_known(options, plan.option_names(), "option")
    settings = Settings(time_limit, seed, backend, threads, confirm=confirm)
    comparisons = []
    for instance in batch:
        comparisons.append(plan.run(instance, settings, seeds))
        if comparisons[-1].interrupted:
            break
    return frame_of(comparisons)


def frame_of(comparisons: Sequence[Comparison], commands: Sequence[str] = ()) -> pd.DataFrame:
    """With what a report needs besides the rows, as `load_results` has it."""
    frame = as_frame([row for one in comparisons for row in one.records()])
    sizes = {one.instance_key: id_counts(one.instance) for one in comparisons}
    about = {"sizes": sizes, "commands": commands, "environments": [environment()]}
    frame.attrs["sweep"] = json.dumps(about)
    return frame


def id_counts(instance: Instance) -> dict[str, int]:
    """An instance's size as papers give it, such as its numbers of agents and jobs."""
    tables = (table for table in instance.schema if table.name in instance.tables)
    kinds = dict.fromkeys(c.domain for table in tables for c in table.columns if c.kind == "id")
    return {f"{kind}s": len(instance.labels(kind)) for kind in kinds}


def as_frame(records: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    blank = NO_REFERENCE.to_dict() | reference_keys(NO_REFERENCE)
    blank |= {"instance_key": None, "draw": None}
    frame = pd.DataFrame(list(records), columns=None if records else list(blank))
    return frame.astype(dict.fromkeys(("objective", "bound", "gap", "ratio", "seconds"), float))


class ComparisonPlan:
    """The methods to run for each problem. Wrong names and values are refused before any work."""

    def __init__(
        self,
        instances: Sequence[Instance],
        methods: Sequence[MethodLike] | None,
        options: Mapping[str, Any],
    ) -> None:
        self._options = options
        self._by_default = methods is None
        self._methods = {
            problem: [m for m in methods_of(problem) if m.role == "heuristic"]
            if methods is None
            else _distinctly_named([find_method(problem, method) for method in methods])
            for problem in dict.fromkeys(instance.definition for instance in instances)
        }
        for option in self._all_options():
            if options.get(option.name) is not None:
                option.parse(options[option.name])

    def _all_options(self) -> list[Option]:
        return [
            option
            for problem, methods in self._methods.items()
            for method in (*methods, find_method(problem, "exact"), find_method(problem, "bound"))
            for option in method.options
        ]

    def option_names(self) -> list[str]:
        return [option.name for option in self._all_options()]

    def run(self, instance: Instance, settings: Settings, seeds: int | None = None) -> Comparison:
        methods = self._methods[instance.definition]
        proofs = self._prove(instance, settings)
        results = list(proofs.values()) if self._by_default else []
        repeats = (
            instance.definition.part("compare_seeds") if seeds is None else _SEEDS.parse(seeds)
        )
        for method in methods:
            if method.role == "reference" and method.name in proofs:
                results.append(proofs[method.name])
            elif method.anytime and any(r.interrupted for r in (*proofs.values(), *results)):
                log.warning("%s is left out after Ctrl-C", method.name)
            elif not (self._by_default and method.refusal(instance)):
                # A user's function may draw on the global generators without saying so.
                repeated = method.randomised or (seeds is not None and callable(method.solver))
                for k in range(int(repeats) if repeated else 1):
                    seeded = replace(settings, seed=settings.seed + k)
                    results.append(self._attempt(instance, method, seeded))
        everything = [*proofs.values(), *results]
        reference = reference_from(everything, instance.whole_objective)
        return Comparison(
            instance,
            tuple(against(reference, result, instance.whole_objective) for result in results),
            reference,
            any(result.interrupted for result in everything),
            self._skips_exact(instance),
        )

    def _skips_exact(self, instance: Instance) -> bool:
        exact = find_method(instance.definition, "exact")
        listed = exact in self._methods[instance.definition]
        return not listed and not exact.refusal(instance) and exact.too_slow(instance)

    def _prove(self, instance: Instance, settings: Settings) -> dict[str, Result]:
        proofs = {}
        names = ("bound",) if self._skips_exact(instance) else ("exact", "bound")
        for method in (find_method(instance.definition, name) for name in names):
            if not method.refusal(instance):
                result = proofs[method.name] = self._attempt(instance, method, settings)
                if result.bound is not None or result.status == "infeasible" or result.interrupted:
                    break
        return proofs

    def _attempt(self, instance: Instance, method: Method, settings: Settings) -> Result:
        return attempt(
            instance, method, settings, select(method.options, {**method.presets, **self._options})
        )


def attempt(
    instance: Instance, method: Method, settings: Settings, options: Mapping[str, Any]
) -> Result:
    """Runs a method; its failure becomes a result, so that the others' are not lost."""
    try:
        return run_method(instance, method, settings, options)
    except DefinitionError:
        raise
    except Exception as error:
        log.debug("%s failed", method.name, exc_info=True)
        message = str(error) if isinstance(error, InputError) else f"failed with {error!r}"
        names = (instance.name, instance.problem, method.name, instance.sense)
        return Result(
            *names,
            seed=settings.seed,
            message=message,
            scored_by=instance.definition.scored_by,
            knew=method.knew(instance.definition, options),
        )


def _distinctly_named(methods: list[Method]) -> list[Method]:
    """Numbers the functions that share a name, such as two lambdas."""
    named: dict[str, Method] = {}
    for method in methods:
        if named.get(method.name) is not method:
            name = method.name if method.name not in named else f"{method.name}#{len(named) + 1}"
            named[name] = method if name == method.name else replace(method, name=name)
    return list(named.values())


def for_summaries(results: Any) -> Any:
    """The rows, with each instance's draw and a name of its own, and ∞ for no finite figure.

    Left blank, the gaps and ratios of the very worst runs would drop out of the worst figures.
    """
    results = results.reset_index(drop=True)
    if "knew" not in results:  # An earlier release's table.
        results = results.assign(knew=None)
    results = results.assign(draw=draws_of(results))
    measured = results["objective"].notna() & results["bound"].notna()
    results = results.assign(
        **{c: results[c].mask(measured & results[c].isna(), math.inf) for c in ("gap", "ratio")}
    )
    if "instance_key" not in results:
        return results
    keys = results.assign(key=pd.factorize(results["instance_key"])[0])
    namesakes = keys.groupby([c for c in ("group", "problem", "instance") if c in results])["key"]
    number = " (" + namesakes.rank(method="dense").astype(int).astype(str) + ")"
    shared = namesakes.transform("nunique") > 1
    return results.assign(instance=results["instance"].mask(shared, results["instance"] + number))


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """Each method's mean and worst gap over the rows of `compare`.

    `valid` counts the runs with a valid solution, which alone have gaps, and `to_optimum` those
    of them whose gap is to a proved optimum. A run with no finite ratio makes the worst infinite.
    A method that ran both online and in hindsight has a row for each.
    """
    results = for_summaries(results)
    valid = results["objective"].notna()
    rows = results.assign(valid=valid, to_optimum=valid & (results["reference"] == "optimum"))
    summary = rows.groupby(["problem", "method", "knew"], sort=False, dropna=False).agg(
        runs=("status", "size"),
        valid=("valid", "sum"),
        to_optimum=("to_optimum", "sum"),
        mean_gap=("gap", "mean"),
        worst_gap=("gap", "max"),
        worst_ratio=("ratio", "max"),
        mean_seconds=("seconds", "mean"),
    )
    table = pd.DataFrame(summary).reset_index()
    # Last, so that the other columns stay where callers expect them.
    knew = table.pop("knew")
    return table.assign(knew=[value if isinstance(value, str) else None for value in knew])
