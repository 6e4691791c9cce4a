"""Methods with a fault that a search must find."""


def oca_without_subtraction(instance):
    """Algorithm 1, except that a task's value ignores what its holder would lose."""
    pairs, held = instance.pairs, {}
    agent_id, job_id = instance.id_columns
    for agent in range(pairs.agents):
        own = range(pairs.starts[agent], pairs.starts[agent + 1])
        best = {0.0: (0.0, ())}
        for k in own:
            for load, (value, taken) in list(best.items()):
                if (heavier := load + pairs.weight[k]) <= pairs.capacity[agent]:
                    fuller = value + pairs.value[k], (*taken, pairs.job[k])
                    best[heavier] = max(best.get(heavier, fuller), fuller)
            # Only the sets that no lighter one beats are kept.
            worth = -1.0
            for load in sorted(best):
                worth = best[load][0] if best[load][0] > worth else best.pop(load) and worth
        held |= dict.fromkeys(max(best.values())[1], agent)
    return [(instance.labels(agent_id)[a], instance.labels(job_id)[j]) for j, a in held.items()]
