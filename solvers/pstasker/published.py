"""PSTasker and its three baselines (sections 4.4 and 5.2)."""

import numpy as np

from ...models.pstasker.instance import Coverage, PstaskerInstance
from ..core.method import Answer, Run
from .greedy import AHEAD, Greedy, without_minimum
from .plans import first_of_each, tiny_instance, underloaded, utility_of

# A plan, and the metrics of the search for it.
Found = tuple[np.ndarray, dict[str, float]]


def pstasker(c: Coverage, run: Run, inner_loop: type[Greedy] = Greedy) -> Found:
    greedy, start = inner_loop(c, _lottery(c, run), run.clock), underloaded(c)
    best, iterations = greedy.complete(start), 2
    while utility_of(c, plan := greedy.complete(start, best)) > AHEAD * utility_of(c, best):
        best, iterations = plan, iterations + 1
    return best, {"iterations": iterations, "pairs_examined": greedy.examined}


def nga(c: Coverage, run: Run) -> Found:
    return _one_pass(c, _lottery(c, run), run)


def ngcr(c: Coverage, run: Run) -> Found:
    return _one_pass(without_minimum(c), np.arange(len(c.task)), run)


def random_plans(c: Coverage, run: Run) -> Found:
    rng, utilities = run.rng(), []
    best = np.zeros(len(c.task), dtype=bool)
    for _ in range(run.options["repeats"]):
        run.clock.check()
        plan = first_of_each(c, np.argsort(-rng.random(len(c.task))))
        utilities.append(utility_of(c, plan))
        best = plan if utilities[-1] == max(utilities) else best
    examined = len(utilities) * len(c.task)
    return best, {"mean_utility": float(np.mean(utilities)), "pairs_examined": examined}


def _lottery(c: Coverage, run: Run) -> np.ndarray:
    return run.rng("lottery").permutation(len(c.task))


def _one_pass(c: Coverage, lottery: np.ndarray, run: Run) -> Found:
    greedy = Greedy(c, lottery, run.clock)
    plan = greedy.complete(underloaded(c) & run.options["underloaded_first"])
    return plan, {"pairs_examined": greedy.examined}


def _answer(instance: PstaskerInstance, found: Found) -> Answer:
    return Answer(instance.decisions_from(found[0]), metrics=found[1])


def solve_pstasker(instance: PstaskerInstance, run: Run) -> Answer:
    return _answer(instance, pstasker(instance.coverage, run))


def solve_nga(instance: PstaskerInstance, run: Run) -> Answer:
    return _answer(instance, nga(instance.coverage, run))


def solve_ngcr(instance: PstaskerInstance, run: Run) -> Answer:
    return _answer(instance, ngcr(instance.coverage, run))


def solve_random(instance: PstaskerInstance, run: Run) -> Answer:
    return _answer(instance, random_plans(instance.coverage, run))


def warm_up() -> None:
    solve_pstasker(tiny_instance(), Run())
    solve_random(tiny_instance(), Run(options={"repeats": 1}))
