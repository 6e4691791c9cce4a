"""Textbook special cases of other problems, which differ only in what their numbers may be."""

from pathlib import Path

from crowdopt.models import Gap
from crowdopt.models.registry import find_problem

Coverage = find_problem(Path(__file__).parents[2] / "examples" / "coverage.py").kind


def heaviest_first(instance):
    """Exactly 2."""
    matched = {}
    for pair in sorted(instance.rows("pairs"), key=lambda pair: -pair.value):
        if pair.agent not in matched and pair.job not in matched.values():
            matched[pair.agent] = pair.job
    return list(matched.items())


class Matching(Gap):
    """Bipartite matching by weight."""

    ranges = {"agents.capacity": (1, 1), "pairs.weight": (1, 1)}
    methods = {"heaviest-first": heaviest_first}


class TwoUsers(Coverage):
    """Maximum coverage by k sets, on which by-density is the greedy algorithm."""

    ranges = {"users.cost": (1, 1), "budget": (2, 2)}
