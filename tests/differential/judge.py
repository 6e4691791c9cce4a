"""Holds a result to what docs/guarantees.md promises."""

# `optimal` is promised within the first. A bound within the second is reported as the objective,
# and a constraint may be passed by as much again.
OPTIMAL_WITHIN, EQUAL_WITHIN = 1e-6, 2e-9


def fault(case, result):
    """What is false in the result, or None. A missing proof is not false."""
    optimum, objective, bound = case.optimum, result.objective, result.bound
    if result.status == "invalid":
        return "invalid solution"
    if result.status == "infeasible":
        return None if optimum is None else "false infeasible"
    if (objective is None) != (result.status == "unknown"):
        return "the status does not fit the objective"
    if optimum is None:
        return None if objective is None else "invalid solution"

    def beyond(one, other, within):
        """Whether `one` is better than `other` by more than is allowed."""
        ahead = one - other if case.instance.sense == "max" else other - one
        return not ahead <= (0 if case.whole else within * abs(other) + case.noise)

    if objective is not None:
        if case.score:
            value = case.score(list(result.solution.itertuples(index=False, name=None)))
            if value is None:
                return "invalid solution"
            if beyond(objective, value, EQUAL_WITHIN) or beyond(value, objective, EQUAL_WITHIN):
                return "the objective is not the solution's value"
        if beyond(objective, optimum, OPTIMAL_WITHIN):
            return "better than the optimum"
    if result.status == "optimal":
        if beyond(optimum, objective, OPTIMAL_WITHIN):
            return "false optimal"
        if bound is None or beyond(bound, objective, OPTIMAL_WITHIN + EQUAL_WITHIN):
            return "optimal without a bound that meets it"
    if bound is not None and beyond(optimum, bound, EQUAL_WITHIN):
        return "invalid bound"
    return None


def is_complete(solve, result):
    """Whether the solve gave all that was asked of it."""
    if solve.hurry is not None or result.status in ("optimal", "infeasible"):
        return True
    if solve.route == "prices":  # It promises a plan and a bound, and no proof.
        return result.status == "feasible" and result.bound is not None
    return solve.method == "bound" and result.bound is not None
