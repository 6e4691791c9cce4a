"""What the algorithms share: a plan is a flag for each pair of `Coverage`."""

import numpy as np

from ...models.pstasker.instance import Coverage, PstaskerInstance
from ...models.registry import BUILT_IN
from ..core.jit import Array, inlined, lean_kernel


@inlined
def effective(samples: float, least: float, most: float) -> float:
    """Eq. 1."""
    return min(samples, most) if samples >= least else 0.0


@lean_kernel
def _add_up(c: Array, chosen: Array, samples: Array) -> None:
    for pair in range(len(chosen)):
        if chosen[pair]:
            for k in range(c.starts[c.participant[pair]], c.starts[c.participant[pair] + 1]):
                samples[c.task[pair], c.cell[k]] += c.samples[k]


def samples_of(c: Coverage, chosen: np.ndarray) -> np.ndarray:
    samples = np.zeros(c.worth.shape)
    _add_up(c, chosen, samples)
    return samples


def utility_of(c: Coverage, chosen: np.ndarray) -> float:
    samples = samples_of(c, chosen)
    return float(
        (c.worth * np.minimum(samples, c.most[:, None]) * (samples >= c.least[:, None])).sum()
    )


def underloaded(c: Coverage) -> np.ndarray:
    """Flags the pairs of the participants who can take all of theirs."""
    return (np.bincount(c.participant, minlength=len(c.bandwidth)) <= c.bandwidth)[c.participant]


def top_of_each(c: Coverage, scores: np.ndarray) -> np.ndarray:
    """The plan in which each participant takes its highest-scoring pairs."""
    return first_of_each(c, np.argsort(-scores, kind="stable"))


def first_of_each(c: Coverage, order: np.ndarray) -> np.ndarray:
    """The plan in which each participant takes the pairs that come first in `order`."""
    chosen = np.zeros(len(order), dtype=bool)
    _take_in_order(c.participant, order, c.bandwidth.copy(), chosen)
    return chosen


@lean_kernel
def _take_in_order(participant: Array, order: Array, room: Array, chosen: Array) -> None:
    for pair in order:
        chosen[pair] = room[participant[pair]] > 0
        room[participant[pair]] -= 1


def tiny_instance() -> PstaskerInstance:
    """The instance on which the kernels are compiled."""
    tables = {
        "tasks": [("a", 1, 0.1, 1), ("b", 1, 0, 1)],
        "participants": [("u", 1)],
        "pairs": [("u", "a"), ("u", "b")],
        "visits": [("u", 0, 0, 1, 1, 1)],
    }
    return PstaskerInstance(BUILT_IN["pstasker"], tables)
