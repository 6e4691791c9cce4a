"""What a built-in problem adds to its definition for speed, and for its paper's sake."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from .evaluation import Evaluation
from .instance import Instance
from .validation import Columns


@dataclass(frozen=True)
class View:
    """How a problem's results are shown.

    Attributes
    ----------
    metrics
        The metrics that get a column in tables, with their headings.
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
    seeds: int = 1
    caveats: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    demo_options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Tuning:
    """Text such as "solvers.poc:METHODS" names a part of a higher layer, loaded when it is used.

    Attributes
    ----------
    instance
        The class that adds array views to an instance.
    methods
        The table of methods. A variant gets the heuristics, and none of the proofs.
    generator
        The `Generator`.
    tidy
        Takes a solution to one that is no worse and in the model's form, such as without waste.
    tighten
        For a model that only approximates its objective: makes it exact at the model's current
        solution, and says whether that changed anything.
    measures
        Metrics that need a solver: a function of the instance, the decisions and the clock.
    text_reader
        Reads the plain text files that the literature keeps its instances in.
    from_run
        Takes an instance out of a run of another problem, for `generate --from`.
    online
        Whether decisions fall due before the future is known, so that results say what was known.
    world
        The class that runs a user's online policy: `World(instance).play(policy, rng)` calls
        `policy(state)` as often as the problem needs, and returns the solution's table.
    controllers
        The policies that can be stepped from outside.
    reference_solver
        Finds a small instance's optimum quickly, for the worst-case search.
    conflict
        Finds the constraints that make an instance infeasible, faster than the model can.
    sizes
        How many ids of each kind a search tries, where that is not 6.
    paper_ranges
        What replaces `ranges` under the paper's settings. Two ints make a range of whole numbers.
    """

    instance: type[Instance] = Instance
    methods: str | None = None
    generator: str | None = None
    view: View = field(default_factory=View)
    tidy: Callable[[Any, Columns], Columns] = field(default=lambda _, decisions: decisions)
    tighten: str | None = None
    measures: str | None = None
    text_reader: str | None = None
    from_run: str | None = None
    online: bool = False
    world: str | None = None
    controllers: Mapping[str, str] = field(default_factory=dict)
    reference_solver: str = "solvers.milp.reference_solver:by_model"
    conflict: str | None = None
    sizes: Mapping[str, int] = field(default_factory=dict)
    paper_ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def on_arrays(evaluator: Callable[[Any, Columns], Evaluation]) -> Any:
    """An evaluator of arrays as a problem's `evaluate`. Our own calls skip the DataFrame."""

    @wraps(evaluator, assigned=("__doc__",))
    def evaluate(self: Any, instance: Instance, solution: Any) -> Evaluation:
        return evaluator(instance, instance.decisions(solution))

    vars(evaluate)["on_arrays"] = evaluator
    return evaluate
