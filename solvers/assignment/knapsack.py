"""The 0-1 knapsack on real numbers: greedy, and by branch and bound.

The branch and bound starts from the greedy filling and branches on items outwards from the
break item, breadth first, so that dominated branches merge. Strongly correlated items defeat the
LP bound; there a bound on the number of items ends the search once a full knapsack is found.
Every profit is above 0, every item fits alone, and `rescaled_weights` has kept the densities in
range, by powers of two, which are exact.
"""

import numpy as np

from ..core.jit import Array, helper

# Capacities move by multiples of this many bits, so that similar agents keep the same weights.
_STEP = 200
# No sum of such shares of a capacity shows in its last digit.
_NEGLIGIBLE = 2.0**-100
# Values reach from 2**-1074 to 2**333. With or without the lift, a density is then a normal float.
_TINY, _LIFT = 2.0**-700, 2.0**300

MOST_STATES = 20_000_000
_HARD_STATES = 1_000
_WEIGHT, _PROFIT, _TRAIL = 0, 1, 2


@helper
def order_by(keys: Array) -> Array:
    """The positions of the keys in rising order, by bottom-up merge sort."""
    count = len(keys)
    order, spare = np.empty(count, np.int64), np.empty(count, np.int64)
    for k in range(count):
        order[k] = k
    width = 1
    while width < count:
        for first in range(0, count, 2 * width):
            middle, end = min(first + width, count), min(first + 2 * width, count)
            left, right = first, middle
            for k in range(first, end):
                if right == end or (left < middle and keys[order[left]] <= keys[order[right]]):
                    spare[k] = order[left]
                    left += 1
                else:
                    spare[k] = order[right]
                    right += 1
        order, spare = spare, order
        width *= 2
    return order


def rescaled_weights(
    agent: np.ndarray, weight: np.ndarray, capacity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's weight and each agent's capacity, under which the same sets fit.

    A capacity is then 0 or within 2**±101, and a weight that fits is 0 or above 2**-202.
    """
    shift = (_STEP // 2 - np.frexp(capacity)[1]) // _STEP * _STEP
    with np.errstate(over="ignore"):  # Only of a weight that does not fit.
        weight, capacity = np.ldexp(weight, shift[agent]), np.ldexp(capacity, shift)
    return np.where(weight < _NEGLIGIBLE * capacity[agent], 0.0, weight), capacity


def lift_of(values: np.ndarray) -> float:
    """The factor by which to multiply these values."""
    return _LIFT if ((values != 0) & (np.abs(values) < _TINY)).any() else 1.0


@helper
def greedy_knapsack(profit: Array, weight: Array, capacity: float, taken: Array) -> None:
    """Takes items by density, or the best single item if that is worth more."""
    load, total, best = 0.0, 0.0, 0
    for item in _by_density(profit, weight, 0.0):
        if load + weight[item] <= capacity:
            load, total, taken[item] = load + weight[item], total + profit[item], True
        if profit[item] > profit[best]:
            best = item
    if len(profit) and profit[best] > total:
        for item in range(len(profit)):
            taken[item] = item == best


@helper
def _by_density(profit: Array, weight: Array, multiplier: float) -> Array:
    keys = np.empty(len(profit))
    for item in range(len(profit)):
        gain = profit[item] - multiplier
        keys[item] = -gain / weight[item] if gain > 0 else 0.0
    return order_by(keys)


@helper
def optimal_knapsack(
    profit: Array, weight: Array, capacity: float, taken: Array, stop: Array
) -> bool:
    """Marks an optimal set in `taken`. Returns False if stopped or out of memory."""
    count, order = len(profit), _by_density(profit, weight, 0.0)
    p, w = np.empty(count), np.empty(count)
    for k in range(count):
        p[k], w[k] = profit[order[k]], weight[order[k]]
    load, best, edge, whole = 0.0, 0.0, 0, True
    while edge < count and load + w[edge] <= capacity:
        load, best, taken[order[edge]] = load + w[edge], best + p[edge], True
        edge += 1
    total = 0.0
    for k in range(count):
        whole, total = whole and p[k] == np.floor(p[k]), total + p[k]
    # What a branch must add to the best to be worth following.
    margin = 0.999 - 1e-15 * total if whole and total < 2**53 else 1e-10 * best

    # A state is a branch's weight and profit, and the last node on its trail of flipped items.
    states = np.empty((1, 3))
    states[0, _WEIGHT], states[0, _PROFIT], states[0, _TRAIL] = load, best, -1
    trail, nodes, size = np.empty((64, 2), np.int32), 0, 1
    best_node, best_extra, ceiling, next_review = -1, -1, np.inf, _HARD_STATES
    below, above = edge - 1, edge
    while size and edge < count and (below >= 0 or above < count) and best + margin < ceiling:
        if stop[0] or size > MOST_STATES:
            return False
        if above < count and (below < 0 or above - edge < edge - below):
            item, sign, above = above, 1.0, above + 1
        else:
            item, sign, below = below, -1.0, below - 1
        if nodes + size > len(trail):
            trail, nodes, best_node = _collect(trail, nodes, states[:size], best_node)
        adding = p[above] / w[above] if above < count else 0.0
        removing = p[below] / w[below] if below >= 0 else np.inf
        states, size = _branch(states[:size], sign * w[item], sign * p[item])
        kept = 0
        for k in range(size):
            room, value, node = capacity - states[k, _WEIGHT], states[k, _PROFIT], states[k, _TRAIL]
            improves = room >= 0 and value > best
            promising = value + room * (adding if room >= 0 else removing) > best + margin
            if node < -1 and (improves or promising):
                trail[nodes, 0], trail[nodes, 1] = item, -3 - node
                node, nodes = nodes, nodes + 1
            if improves:
                best, best_node, best_extra = value, int(node), -1
            if promising:
                states[kept, _WEIGHT], states[kept, _PROFIT] = states[k, _WEIGHT], value
                states[kept, _TRAIL], kept = node, kept + 1
        size = kept
        if size > _HARD_STATES and (size > next_review or (above - below) % 16 == 0):
            next_review = 1.5 * size
            value, node, extra = _complete(states[:size], p, w, capacity, below, above)
            if value > best:
                best, best_node, best_extra = value, node, extra
            ceiling = _bound_by_count(p, w, capacity, best, edge)

    if best_extra >= 0:
        taken[order[best_extra]] = not taken[order[best_extra]]
    while best_node >= 0:
        flipped, best_node = order[trail[best_node, 0]], int(trail[best_node, 1])
        taken[flipped] = not taken[flipped]
    return True


@helper
def _branch(states: Array, weight: float, profit: float) -> tuple[Array, int]:
    """The undominated states with and without one flip. A flipped state's trail t is -3 - t."""
    size = len(states)
    merged, count, same, flip = np.empty((2 * size, 3)), 0, 0, 0
    while same < size or flip < size:
        if flip == size or (
            same < size and states[same, _WEIGHT] <= states[flip, _WEIGHT] + weight
        ):
            load, value, node = states[same, _WEIGHT], states[same, _PROFIT], states[same, _TRAIL]
            same += 1
        else:
            load, value = states[flip, _WEIGHT] + weight, states[flip, _PROFIT] + profit
            node = -3 - states[flip, _TRAIL]
            flip += 1
        if count == 0 or value > merged[count - 1, _PROFIT]:
            if count and load == merged[count - 1, _WEIGHT]:
                count -= 1
            merged[count, _WEIGHT], merged[count, _PROFIT] = load, value
            merged[count, _TRAIL], count = node, count + 1
    return merged, count


@helper
def _collect(trail: Array, nodes: int, states: Array, best_node: int) -> tuple[Array, int, int]:
    """Drops the nodes that no state leads back to, and makes room for more."""
    moved = np.zeros(nodes + 1, np.int32)  # The last entry stands for -1, the empty trail.
    moved[best_node] = 1
    for k in range(len(states)):
        moved[int(states[k, _TRAIL])] = 1
    live = 0
    for node in range(nodes - 1, -1, -1):
        if moved[node]:
            moved[trail[node, 1]], live = 1, live + 1
    fresh, count = np.empty((2 * live + 4 * len(states) + 64, 2), np.int32), 0
    moved[nodes] = -1
    for node in range(nodes):
        if moved[node]:
            fresh[count, 0], fresh[count, 1] = trail[node, 0], moved[trail[node, 1]]
            moved[node], count = count, count + 1
    for k in range(len(states)):
        states[k, _TRAIL] = moved[int(states[k, _TRAIL])]
    return fresh, count, int(moved[best_node])


@helper
def _complete(
    states: Array, p: Array, w: Array, capacity: float, below: int, above: int
) -> tuple[float, int, int]:
    """The best profit from one state and one flip of an item not yet branched on."""
    best, best_node, best_item = 0.0, -1, -1
    for item in range(len(p)):
        if below < item < above:
            continue
        sign = 1.0 if item >= above else -1.0
        low, high = 0, len(states)
        while low < high:
            middle = (low + high) // 2
            if states[middle, _WEIGHT] + sign * w[item] <= capacity:
                low = middle + 1
            else:
                high = middle
        if low and states[low - 1, _PROFIT] + sign * p[item] > best:
            best = states[low - 1, _PROFIT] + sign * p[item]
            best_node, best_item = int(states[low - 1, _TRAIL]), item
    return best, best_node, best_item


@helper
def _bound_by_count(p: Array, w: Array, capacity: float, best: float, edge: int) -> float:
    """A bound on any better set, from the most items that fit or the fewest that could win."""
    most, load, whole = 0, 0.0, True
    for item in order_by(w):
        load += w[item]
        most += load <= capacity
        whole = whole and w[item] == np.floor(w[item])
    capacity = np.floor(capacity) if whole else capacity
    fewest, total, largest = 1, 0.0, order_by(p)
    for k in range(len(p) - 1, -1, -1):
        total += p[largest[k]]
        fewest += total <= best
    if edge < most and fewest <= edge:
        return np.inf
    # The bound is convex in a multiplier on each item, whose sign follows the side that binds.
    items, reach = (most, float(p[largest[-1]])) if most <= edge else (fewest, -total)
    low, high, bound = min(reach, 0.0), max(reach, 0.0), np.inf
    for _ in range(64):
        multiplier = (low + high) / 2
        room, value, used = capacity, multiplier * items, 0.0
        for item in _by_density(p, w, multiplier):
            if p[item] <= multiplier or (room <= 0 and w[item] > 0):
                break
            part = 1.0 if w[item] <= room else room / w[item]
            room, value, used = room - w[item], value + part * (p[item] - multiplier), used + part
        bound = min(bound, value)
        low, high = (multiplier, high) if used > items else (low, multiplier)
    return bound
