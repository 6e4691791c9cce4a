"""Methods with a fault that a search must find."""

from itertools import combinations


def oca_without_subtraction(instance):
    """Algorithm 1, except that a task's value ignores what its holder would lose."""
    pairs, held = instance.pairs, {}
    agent_id, job_id = instance.id_columns
    for agent in range(pairs.agents):
        own = range(pairs.starts[agent], pairs.starts[agent + 1])
        sets = (list(s) for size in range(len(own) + 1) for s in combinations(own, size))
        fitting = (s for s in sets if pairs.weight[s].sum() <= pairs.capacity[agent])
        held |= dict.fromkeys(pairs.job[max(fitting, key=lambda s: pairs.value[s].sum())], agent)
    return [(instance.labels(agent_id)[a], instance.labels(job_id)[j]) for j, a in held.items()]
