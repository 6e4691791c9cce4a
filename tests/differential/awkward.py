"""Numbers that trouble solvers: ties, zeros, exact sums, near misses, offsets and mixed scales."""

import numpy as np


def pick(rng, *options):
    """One of the options as it is, where `rng.choice` would convert it to NumPy's types."""
    return options[rng.integers(len(options))]


def values(rng, shape):
    """What is earned: 0 or more, and all of one kind."""
    few = rng.integers(0, 4, shape)
    digits = rng.integers(1, 30, shape)
    kinds = (
        few,
        digits,
        digits / 10,
        rng.random(shape),
        few + 10 ** rng.integers(5, 11),
        rng.random(shape) + 10 ** rng.integers(2, 7),
        digits * 10.0 ** pick(rng, -12, -9, -6, 6, 9),
        digits * 10.0 ** rng.integers(-6, 7, shape),
    )
    return pick(rng, *kinds).astype(float)


def amounts(rng, shape):
    """What is used up: 0 or more, and all of one kind."""
    digits = rng.integers(1, 30, shape)
    kinds = (
        rng.integers(0, 4, shape),
        digits,
        rng.integers(0, 10, shape) / 10,
        digits / 100,
        rng.random(shape),
        rng.integers(0, 4, shape) + 10 ** rng.integers(4, 9),
        digits * 10.0 ** pick(rng, -9, -6, 6, 9),
        digits * 10.0 ** rng.integers(-4, 5, shape),
    )
    return pick(rng, *kinds).astype(float)


def limit(rng, loads, share):
    """A limit that a random share of the loads meets exactly, just misses, or leaves room in."""
    total = float(np.sum(loads, where=rng.random(len(loads)) < share))
    # As typed by a person: 0.3 and not 0.1 + 0.2. The misses keep clear of the tolerance, 1e-9.
    return float(f"{total:.13g}") * pick(rng, 1, 1, 1, 1, 1 - 3e-8, 1 - 7e-7, 1 - 1e-11, 1.13)
