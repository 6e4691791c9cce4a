"""The plain model of `pstasker`.

Equation numbers are those of Wang, Wang, Wang, Zhang, Lim and Wang, "Allocating Heterogeneous
Tasks in Participatory Sensing with Diverse Participant-Side Factors". Participant u does task x;
a cell is (task, subarea, cycle).
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..common import limits
from ..core import modelling as ml
from ..core.evaluation import TOLERANCE
from ..core.modelling import pyo
from .instance import PstaskerInstance

# A cell's possible numbers of samples are listed up to this many, which keeps building quick.
_LISTED_SUMS = 256


def build(instance: PstaskerInstance, for_variant: bool = False) -> Any:
    """The model, with `assign[participant, task]`, and `effective` and `met` by task and cell."""
    coverage, worth = instance.coverage, _worth(instance, for_variant)
    pairs = ml.keys(instance, {"participant": coverage.participant, "task": coverage.task})
    gives = _expected_samples(instance, pairs, worth)
    supply = {cell: sum(gives[cell].values()) for cell in worth}
    bandwidth, tasks_of = instance.lookup("participants", "bandwidth"), ml.grouped(pairs)
    least = {x: low * (1 - TOLERANCE) for x, low in instance.lookup("tasks", "min_samples").items()}
    max_samples = instance.lookup("tasks", "max_samples")
    most = {cell: min(max_samples[cell[0]], supply[cell]) for cell in worth}

    m: Any = ml.Model(instance.problem)
    m.participants = pyo.Set(initialize=instance.ids("participant"))
    m.tasks = pyo.Set(initialize=instance.ids("task"))
    m.pairs = pyo.Set(initialize=pairs, dimen=2)
    m.cells = pyo.Set(initialize=list(worth), dimen=3)
    m.assign = pyo.Var(m.pairs, domain=pyo.Binary)
    m.met = pyo.Var(m.cells, domain=pyo.Binary)
    # A variant may drop the maximum, so its variables must not hold it as a bound.
    highest = supply if for_variant else most
    m.effective = pyo.Var(m.cells, domain=pyo.NonNegativeReals, bounds=ml.up_to(highest))
    samples = {  # Eq. 11
        cell: ml.total(a * m.assign[u, cell[0]] for u, a in gives[cell].items()) for cell in worth
    }

    m.utility = pyo.Objective(  # Eq. 6 and 12
        expr=ml.total(worth[cell] * m.effective[cell] for cell in worth),
        sense=ml.sense_of(instance),
    )

    @m.Constraint(m.participants)
    def within_bandwidth(m: Any, u: Any) -> Any:
        """Eq. 7: a participant takes at most L tasks."""
        if not tasks_of[u]:
            return pyo.Constraint.Skip
        return ml.total(m.assign[u, x] for x in tasks_of[u]) <= bandwidth[u]

    @m.Constraint(m.cells)
    def only_what_is_sampled(m: Any, *cell: Any) -> Any:
        """Eq. 1: a cell's effective samples are at most its actual ones."""
        return m.effective[cell] <= samples[cell]

    @m.Constraint(m.cells)
    def minimum_threshold(m: Any, *cell: Any) -> Any:
        """Eq. 1, first case: a cell is met only with MinT samples."""
        low = least[cell[0]]
        return low * m.met[cell] <= samples[cell] if low else pyo.Constraint.Skip

    @m.Constraint(m.cells)
    def maximum_threshold(m: Any, *cell: Any) -> Any:
        """Eq. 1: a cell that is met counts up to MaxT samples, and any other none."""
        return m.effective[cell] <= most[cell] * m.met[cell]

    if not for_variant:
        return ml.finished(m)

    # The utility pushes `met` and `effective` up to their true values. A variant may push down.
    m.saturated = pyo.Var(m.cells, domain=pyo.Binary)

    @m.Constraint(m.cells)
    def met_at_minimum(m: Any, *cell: Any) -> Any:
        """Eq. 1, second case: a cell with MinT samples is met."""
        if not least[cell[0]]:
            return m.met[cell] >= 1
        short = _just_short(gives[cell].values(), least[cell[0]])
        if supply[cell] <= short:
            return pyo.Constraint.Skip
        return samples[cell] <= short + (supply[cell] - short) * m.met[cell]

    @m.Constraint(m.cells)
    def every_sample_counts(m: Any, *cell: Any) -> Any:
        """Eq. 1, second case: a cell that is met counts all its samples, unless it is saturated."""
        excused = 1 - m.met[cell] + m.saturated[cell]
        return m.effective[cell] >= samples[cell] - supply[cell] * excused

    @m.Constraint(m.cells)
    def saturated_at_maximum(m: Any, *cell: Any) -> Any:
        """Eq. 1, second case: a saturated cell counts MaxT samples."""
        return m.effective[cell] >= most[cell] * m.saturated[cell]

    return ml.finished(m)


def _worth(instance: PstaskerInstance, for_variant: bool) -> dict[Any, float]:
    """What a sample earns in each cell of the model: w × δ / MaxT (Eq. 12).

    The cells that cannot earn are left out. In a variant, any cell may matter.
    """
    coverage, cells = instance.coverage, instance.cells
    place = np.arange(coverage.worth.size) if for_variant else instance.entries.place
    ml.require_buildable(len(coverage.task) + (3 if for_variant else 2) * len(place))
    task, cell = np.divmod(place, max(len(cells.cycle), 1))
    columns = {"task": task, "subarea": cells.subarea[cell], "cycle": cells.cycle[cell]}
    return dict(zip(ml.keys(instance, columns), coverage.worth[task, cell].tolist(), strict=True))


def _expected_samples(
    instance: PstaskerInstance, pairs: list[Any], cells: Iterable[Any]
) -> dict[Any, dict[Any, float]]:
    """Eq. 11: by cell, the samples that each participant gives if it has the task."""
    visits_of = ml.grouped(
        (v.participant, (v.subarea, v.cycle, samples))
        for v in instance.rows("visits")
        if (samples := -float(np.expm1(-v.rate)) * v.completion * v.available) > 0
    )
    count = sum(len(visits_of[u]) for u, _ in pairs)
    limits.require_at_most(limits.PAIRS, count, f"{instance.name}: pairs × their visits")
    gives: dict[Any, dict[Any, float]] = {cell: {} for cell in cells}
    for u, x in pairs:
        for subarea, cycle, samples in visits_of[u]:
            if (givers := gives.get((x, subarea, cycle))) is not None:
                givers[u] = samples
    return gives


def _just_short(samples: Iterable[float], least: float) -> float:
    """A number between `least` and every sum of samples under it: a solver has no strict `<`."""
    sums = {0.0}
    for more in samples:
        sums |= {so_far + more for so_far in sums if so_far + more < least}
        if len(sums) > _LISTED_SUMS:
            return least
    return (max(sums) + least) / 2
