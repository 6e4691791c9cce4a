"""PSTasker and its three baselines (sections 4.4 and 5.2)."""

import numpy as np

from ...models.pstasker.instance import Coverage, PstaskerInstance
from ..running.method import Answer, Run
from .greedy import AHEAD, Greedy, without_minimum
from .plans import tiny_instance, top_of_each, underloaded, utility_of


def _greedy(c: Coverage, run: Run) -> Greedy:
    return Greedy(c, run.rng("lottery").permutation(len(c.task)), run.clock)


def solve_pstasker(instance: PstaskerInstance, run: Run) -> Answer:
    c = instance.coverage
    greedy, start = _greedy(c, run), underloaded(c)
    best, iterations = greedy.complete(start), 2
    while utility_of(c, plan := greedy.complete(start, best)) > AHEAD * utility_of(c, best):
        best, iterations = plan, iterations + 1
    return Answer(instance.decisions_from(best), metrics={"iterations": iterations})


def solve_nga(instance: PstaskerInstance, run: Run) -> Answer:
    return _one_pass(instance, _greedy(instance.coverage, run))


def solve_ngcr(instance: PstaskerInstance, run: Run) -> Answer:
    c = without_minimum(instance.coverage)
    return _one_pass(instance, Greedy(c, np.arange(len(c.task)), run.clock))


def _one_pass(instance: PstaskerInstance, greedy: Greedy) -> Answer:
    nothing = np.zeros(len(instance.coverage.task), dtype=bool)
    return Answer(instance.decisions_from(greedy.complete(nothing)))


def solve_random(instance: PstaskerInstance, run: Run) -> Answer:
    c, rng, utilities = instance.coverage, run.rng(), []
    best = np.zeros(len(c.task), dtype=bool)
    for _ in range(run.options["repeats"]):
        run.clock.check()
        utilities.append(utility_of(c, plan := top_of_each(c, rng.random(len(c.task)))))
        best = plan if utilities[-1] == max(utilities) else best
    return Answer(
        instance.decisions_from(best), metrics={"mean_utility": float(np.mean(utilities))}
    )


def warm_up() -> None:
    solve_pstasker(tiny_instance(), Run())
