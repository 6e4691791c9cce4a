"""POC and the paper's two baselines, compiled for whole runs."""

from typing import NamedTuple

import numpy as np

from ..core.jit import Array, inlined, lean_helper, lean_kernel
from ..policies.watch import observe

POC, GREEDY, RANDOM = 0, 1, 2
_DISPATCH, _PURCHASE, _ALLOCATION = 0, 1, 2


class Platform(NamedTuple):
    """The state of `Poc`. Q is flat, at phone × types + type.

    `most_requests` and `most_time` are Theorem 1's bounds. A baseline's queues stop at
    `most_requests`, which may be lower, if `capped`. It gives time to empty queues too if
    `spends_always`. POC serves at a weight of 0 if `serves_ties`.
    """

    Q: Array
    S: Array
    alpha: Array
    beta: Array
    most_arrivals: Array
    most_requests: Array
    most_time: Array
    V: float
    theta: float
    price: float
    p_max: float
    policy: int
    capped: bool
    spends_always: bool
    serves_ties: bool


class SolutionRows(NamedTuple):
    """Room for rows of the solution, of which `used[0]` are filled. `amount` is by `AMOUNTS`."""

    slot: Array
    phone: Array
    kind: Array
    amount: Array
    used: Array


@lean_kernel
def simulate(
    p: Platform,
    arrivals: Array,
    offers: Array,
    start: int,
    seed: int,
    rows: SolutionRows,
    records: Array,
    short_of_time: Array,
    weight: Array,
    added: Array,
) -> int:
    """Runs from slot `start` until the rows are nearly full, and returns the next slot.

    The queues are not watched if `records` is empty.
    """
    if start == 0:
        np.random.seed(seed)
    for t in range(start, len(arrivals)):
        if rows.used[0] + 2 * len(p.Q) + len(p.S) > len(rows.slot):
            return t
        if len(records):
            observe(p.Q, p.most_requests, records[0, t])
            observe(p.S, p.most_time, records[1, t])
        # All decisions look at the queues as they were at the start of the slot.
        first_row = rows.used[0]
        for kind in range(len(p.beta)):
            _dispatch(p, t, kind, arrivals[t, kind], rows, added)
        for k in range(offers.starts[t], offers.starts[t + 1]):
            phone, seconds = offers.phone[k], offers.seconds[k]
            if p.policy == RANDOM:
                _write(rows, t, phone, -1, _PURCHASE, seconds * np.random.random())
            elif p.policy == GREEDY or p.theta - p.V * p.price - p.S[phone] > 0:
                _write(rows, t, phone, -1, _PURCHASE, seconds)
        last_row = rows.used[0]
        short_of_time[t] = _allocate(p, t, rows, weight)
        for row in range(first_row, last_row):
            if rows.kind[row] < 0:
                p.S[rows.phone[row]] += rows.amount[_PURCHASE, row]
            else:
                queue = rows.phone[row] * len(p.beta) + rows.kind[row]
                p.Q[queue], added[queue] = p.Q[queue] + rows.amount[_DISPATCH, row], 0.0
    return len(arrivals)


@inlined
def _write(
    rows: SolutionRows, slot: int, phone: int, kind: int, action: int, amount: float
) -> None:
    row = rows.used[0]
    rows.slot[row], rows.phone[row], rows.kind[row] = slot, phone, kind
    rows.amount[action, row], rows.used[0] = amount, row + 1


@lean_helper
def _dispatch(
    p: Platform, t: int, kind: int, requests: float, rows: SolutionRows, added: Array
) -> None:
    """To the shortest queue. A baseline's requests spill over until every queue is full."""
    kinds = len(p.beta)
    shortest, length = len(p.Q), np.inf
    while requests > 0:
        # Nearly full queues tie, so the next of the same length saves most searches.
        shortest += kinds
        while shortest < len(p.Q) and p.Q[shortest] != length:
            shortest += kinds
        if shortest >= len(p.Q):
            shortest, length = -1, np.inf
            for queue in range(kind, len(p.Q), kinds):
                if p.Q[queue] < length and added[queue] == 0:
                    shortest, length = queue, p.Q[queue]
        if shortest < 0:
            return
        room = p.most_requests[shortest] - length if p.capped else requests
        if p.policy == POC:
            room = requests if p.V * p.beta[kind] - length > 0 else 0.0
        if room <= 0:
            return
        added[shortest] = min(requests, room)
        _write(rows, t, shortest // kinds, kind, _DISPATCH, added[shortest])
        requests -= added[shortest]


@lean_helper
def _allocate(p: Platform, t: int, rows: SolutionRows, weight: Array) -> bool:
    """Each phone serves its types by falling weight. Returns whether one was short of time."""
    kinds, short = len(p.beta), False
    for phone in range(len(p.S)):
        if p.policy != POC and p.S[phone] <= 0:
            continue
        first, wanted = phone * kinds, 0
        for kind in range(kinds):
            if p.policy == POC:
                backlog = p.Q[first + kind] - p.most_arrivals[kind]
                weight[kind] = backlog * p.alpha[kind] + (p.S[phone] - p.theta)
                if p.serves_ties and weight[kind] == 0:
                    weight[kind] = 1e-300
            elif p.Q[first + kind] <= 0 and not p.spends_always:
                weight[kind] = 0.0
            else:
                worth = p.alpha[kind] * p.beta[kind]
                weight[kind] = worth + 1e-300 if p.policy == GREEDY else 1 - np.random.random()
            wanted += weight[kind] > 0
        # With time for every type, their order does not matter.
        ample = p.S[phone] >= kinds * p.p_max * (1 - 1e-9)
        short, kind = short or (wanted > 0 and not ample), 0
        for _ in range(wanted):
            if ample:
                while weight[kind] <= 0:
                    kind += 1
            else:
                for other in range(kinds):
                    kind = other if other == 0 or weight[other] > weight[kind] else kind
            weight[kind], seconds = 0.0, p.p_max
            if p.policy == RANDOM:  # One of 0, 1, ..., p_max, as in Eq. 24.
                seconds = min(np.floor(np.random.random() * (np.ceil(seconds) + 1)), seconds)
            if p.policy != POC and not p.spends_always:
                seconds = min(seconds, p.Q[first + kind] / p.alpha[kind])
            seconds = min(seconds, p.S[phone])
            if seconds > 0:
                _write(rows, t, phone, kind, _ALLOCATION, seconds)
                p.S[phone] -= seconds
                p.Q[first + kind] = max(p.Q[first + kind] - p.alpha[kind] * seconds, 0.0)
    return short
