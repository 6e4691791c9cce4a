"""From a suite to its tasks, and to the rows of the results that they will fill."""

import glob
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from ...instances.formats.reading import read_with
from ...instances.generators.generating import generator_options
from ...instances.tabular.dialect import OPTIONS as FILE_OPTIONS
from ...models.common import limits
from ...models.common.errors import InputError
from ...models.common.options import require_known, resolve, select
from ...models.core.definition import Definition
from ...models.registry import ProblemLike, find_problem, find_problems
from ...solvers.core.method import Method, log
from ...solvers.core.registry import find_method, methods_of
from ...solvers.core.solving import Settings
from ...solvers.core.user_method import from_function, load_function
from ..comparison import id_counts
from ..intervals import draw_of
from .results import published_values
from .sent_problem import SentProblem
from .suite import RUN_KEYS, Group, Suite
from .tasks import LISTED_REFERENCE, REFERENCE, Algorithm, Recipe, Task, content_digest, digest

_DATA = "$CROWDOPT_DATA"
_MOST_RUNS = 1_000_000


class _NeedsData(Exception):
    pass


@dataclass
class Schedule:
    """Several rows may share a task, such as a baseline that a swept option does not touch."""

    tasks: dict[str, Task] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    groups: dict[str, dict[str, Any]] = field(default_factory=dict)
    problems: dict[str, Definition] = field(default_factory=dict)
    sizes: dict[str, dict[str, int]] = field(default_factory=dict)

    def portable(self, recipe: Recipe) -> Recipe:
        """`problems` has each recipe's, by its key, so that this process imports no sent text."""
        return recipe.portable(self.problems[recipe.key])


def plan(suite: Suite, problem: ProblemLike | None = None) -> Schedule:
    """`problem` is for the groups that name none."""
    planner = _Planner(suite.path.parent, [] if problem is None else find_problems(problem))
    for group in suite.groups:
        try:
            planner.add(group)
        except _NeedsData:
            log.warning("'%s' is left out: it needs CROWDOPT_DATA", group.name)
        except InputError as error:
            raise InputError(f"{suite.path}, {group.name}: {error}") from None
    if not planner.schedule.rows:
        raise InputError(f"{suite.path}: there is nothing to run")
    return planner.schedule


class _Planner:
    def __init__(self, folder: Path, by_default: list[Definition]) -> None:
        self._folder, self._by_default, self.schedule = folder, by_default, Schedule()
        self._sent, self._declared = cache(SentProblem.of), list[str]()
        self._digest, self._function = cache(content_digest), cache(self._load)
        self._draws: dict[tuple[str, int], str] = {}

    def _path(self, text: str) -> Path:
        if text.startswith(_DATA) and not os.environ.get("CROWDOPT_DATA"):
            raise _NeedsData
        if text.startswith(_DATA):
            return Path(os.environ["CROWDOPT_DATA"] + text.removeprefix(_DATA)).absolute()
        return (self._folder / Path(text).expanduser()).absolute()

    def _located(self, spec: str) -> str:
        """`FILE.py` and `FILE.py:name` are relative to the suite. Other names stay as they are."""
        if spec.endswith(".py"):
            return str(self._path(spec))
        location, _, name = spec.rpartition(":")
        return f"{self._path(location)}:{name}" if location.endswith(".py") else spec

    def _offered(self, group: Group) -> list[Definition]:
        return find_problems(self._located(group.problem)) if group.problem else self._by_default

    def _generated(self, spec: str, offered: list[Definition]) -> Definition:
        for problem in offered:
            if spec.strip().lower() == problem.name:
                return problem
        try:
            return find_problem(self._located(spec))
        except InputError as error:
            if not offered or spec.endswith(".py") or ":" in spec:
                raise
            names = ", ".join(problem.name for problem in offered)
            raise InputError(f"{error} You have also given: {names}.") from None

    def _recipe(
        self, problem: Definition, parts: tuple[Any, ...], name: str, own: Any, **where: Any
    ) -> Recipe:
        sent = self._sent(problem)
        key = digest(*parts, *sent.identity, *self._declared)
        self.schedule.problems[key] = problem
        return Recipe(key, name, sent, own, **where)

    def add(self, group: Group) -> None:
        size = prod(map(len, group.grid.values())) * len(group.instance_seeds) * len(group.seeds)
        limits.require_at_most(_MOST_RUNS, size, "grid points × seeds")
        known = published_values(self._path(group.published)) if group.published else {}
        offered = self._offered(group)
        self._declared = [self._digest(f) for pattern in group.data for f in self._matches(pattern)]
        for values in product(*group.grid.values()):
            point = dict(zip(group.grid, values, strict=True))
            settings = group.fixed | point
            for recipe, used, more in self._recipes(group, offered, settings, point, known):
                about = {
                    "group": group.name,
                    "instance": recipe.name,
                    "problem": recipe.problem.name,
                    "scored_by": self.schedule.problems[recipe.key].scored_by,
                    "parameters": point,
                }
                used += self._add_runs(group, recipe, settings, about | more)
                require_known(settings, used, "setting")
        self.schedule.groups[group.name] = {
            "swept": list(group.grid),
            "metrics": group.metrics,
            "about": group.about,
        }

    def _recipes(
        self,
        group: Group,
        offered: list[Definition],
        settings: Mapping[str, Any],
        point: Mapping[str, Any],
        known: Mapping[Any, Any],
    ) -> Iterator[tuple[Recipe, list[str], dict[str, Any]]]:
        """Each instance, the settings that it can take, and its draw and published values."""

        def named(stem: str, own: Mapping[str, Any]) -> str:
            return " ".join(
                [stem, *(f"{key}={value}" for key, value in point.items() if key in own)]
            )

        if group.generate:
            problem = self._generated(group.generate, offered)
            source = self._path(group.source) if group.source else None
            options = generator_options(problem, source is not None) + problem.parameters
            own, synthetic = select(options, settings), generator_options(problem, False)
            for option in (option for option in options if option.name in own):
                # A second table of real data. A user's generator may take any object.
                if option.kind is object and not option.choices and option not in synthetic:
                    own[option.name] = self._path(str(own[option.name]))
                own[option.name] = option.parse(own[option.name])
            files = [
                self._digest(path) for path in (source, *own.values()) if isinstance(path, Path)
            ]
            for seed in group.instance_seeds:
                parts, name = (
                    (problem.name, own, seed, files),
                    f"{named(problem.name, own)} #{seed}",
                )
                yield (
                    self._recipe(problem, parts, name, own, seed=seed, source=source),
                    [o.name for o in options],
                    {"draw": f"{problem.name}-seed{seed}"},
                )
        for path in (path for pattern in group.files for path in self._matches(pattern)):
            instances = read_with(path, settings, offered)
            for number, instance in enumerate(instances, start=1):
                options = (*instance.options, *FILE_OPTIONS)
                own = select(options, settings)
                parts, name = (self._digest(path), number, own), named(instance.name, own)
                recipe = self._recipe(
                    instance.definition, parts, name, own, file=f"{path}#{number}"
                )
                self.schedule.sizes[recipe.key] = id_counts(instance)
                # A file stays one draw, even if a swept setting changes what is read from it.
                draw = self._draws.setdefault((self._digest(path), number), draw_of(instance))
                yield (
                    recipe,
                    [o.name for o in options],
                    {"draw": draw, **known.get((path.name, number, instance.sense), {})},
                )

    def _matches(self, pattern: str) -> list[Path]:
        path = self._path(pattern)
        found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not found:
            raise InputError(f"no file matches {pattern}")
        return found

    def _load(self, spec: str) -> tuple[Method, Algorithm]:
        function, module = load_function(self._located(spec))
        return from_function(function, spec), Algorithm.of_function(spec, module)

    def _add_runs(
        self, group: Group, recipe: Recipe, settings: Mapping[str, Any], about: dict[str, Any]
    ) -> list[str]:
        """Returns the settings that the methods can take."""
        used, mode = [], group.shared["reference"]
        problem, reference = self.schedule.problems[recipe.key], None
        if mode != "none":
            listed = any(map(_is_plain_exact, group.methods or ()))
            automatic = LISTED_REFERENCE if listed else REFERENCE
            algorithm = Algorithm(automatic if mode == "auto" else "bound")
            reference = self._task(group, recipe, algorithm, {}, {}, 0)
        defaults = [
            {"method": m.name, "label": m.name, "set": {}}
            for m in methods_of(problem)
            if m.role == "heuristic"
        ]
        for entry in group.methods or defaults:
            name = entry["method"]
            method, algorithm = (
                self._function(name)
                if ":" in name
                else (find_method(problem, name), Algorithm(name))
            )
            used += [option.name for option in method.options]
            _require_no_clash(recipe.problem, algorithm)
            given = select(method.options, {**method.presets, **settings}) | entry["set"]
            values = resolve(method.options, given, f"{name} option")
            options = {key: values[key] for key in given}
            if mode == "auto" and _is_plain_exact(entry) and not options:
                algorithm = Algorithm(LISTED_REFERENCE)
            # A user's function may draw on the global generators, so it gets every seed.
            is_users = callable(method.solver) and method.role == "heuristic"
            seeds = group.seeds if method.randomised or is_users else [0]
            for seed in seeds:
                key = self._task(group, recipe, algorithm, options, entry, seed)
                run = {
                    "method": entry["label"],
                    "knew": method.knew(problem, values),
                    "seed": seed,
                    "run": key,
                    "reference_run": reference,
                    "instance_key": recipe.key,
                }
                self.schedule.rows.append(about | run)
        return used

    def _task(
        self,
        group: Group,
        recipe: Recipe,
        algorithm: Algorithm,
        options: Mapping[str, Any],
        entry: Mapping[str, Any],
        seed: int,
    ) -> str:
        settings = _settings(
            seed, **resolve(RUN_KEYS, select(RUN_KEYS, {**group.shared, **entry}), "key")
        )
        watchdog = group.shared["watchdog"] or 2 * (settings.time_limit or 0) + 30
        task = Task(recipe, algorithm, options, settings, watchdog, group.shared["solutions"])
        # Groups share equal runs, and one that wants the solution must get it.
        if task.keep_solution or task.key not in self.schedule.tasks:
            earlier = self.schedule.tasks.get(task.key, task)
            self.schedule.tasks[task.key] = replace(earlier, keep_solution=task.keep_solution)
        return task.key


def _is_plain_exact(entry: Mapping[str, Any]) -> bool:
    """Whether a listed method is `exact` with no settings of its own, as the reference is."""
    return entry["method"] == "exact" and not entry["set"] and not select(RUN_KEYS, entry)


def _require_no_clash(problem: SentProblem, algorithm: Algorithm) -> None:
    """One process runs both, and has one module of each name."""
    if problem.code and algorithm.code and (names := problem.code.clashes(algorithm.code)):
        cause = f"import different modules called '{names[0]}'; rename one of the two"
        raise InputError(f"the problem '{problem.name}' and {algorithm.name} {cause}")


@cache
def _settings(seed: int, time_limit: float, backend: str, threads: int, confirm: str) -> Settings:
    return Settings(time_limit, seed, backend, threads, confirm=confirm)
