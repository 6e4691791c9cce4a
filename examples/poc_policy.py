"""Han and Zhu's POC as a user's NumPy policy. It makes the same decisions as the method `poc`.

crowdopt generate poc -o run.json
crowdopt compare run.json --methods poc,examples/poc_policy.py:my_poc --set V=100
"""

import numpy as np

from crowdopt.solvers import State, online


@online
def my_poc(state: State, V: float = 100.0) -> dict[str, np.ndarray]:
    now, price, p_max = state.arrays, state.parameters["price"], state.parameters["p_max"]
    Q, S = now.backlog, now.seconds
    types = np.arange(len(now.rate))
    if state.slot == 0:
        state.memory["theta"] = now.rate.max() * now.utility.max() * V + len(types) * p_max
    theta = state.memory["theta"]  # Eq. 25

    # Each type's requests go to its shortest queue, if that is short enough.
    shortest, dispatched = Q.argmin(axis=0), np.zeros(Q.shape)
    dispatched[shortest, types] = now.arrivals * (Q[shortest, types] < V * now.utility)

    # A phone that is short of time buys all that it is offered.
    purchased = now.offered * (theta - V * price > S)

    # Each phone gives p_max seconds to every type whose pull outweighs its lack of time.
    pull = (Q - now.max_arrivals) * now.rate
    allocated = np.where(pull > (theta - S)[:, None], p_max, 0.0)

    # By Theorem 1 it has the time, unless arrivals pass their maximum. Then it goes by pull.
    if np.count_nonzero(allocated.dot(np.ones(len(types))) > S):
        rank = np.argsort(-pull, axis=1, kind="stable").argsort(axis=1)
        allocated = np.clip(S[:, None] - rank * p_max, 0, allocated)

    return {"dispatched": dispatched, "purchased": purchased, "allocated": allocated}
