"""Numbers as they were written, so that 1000000000.3 is 0.2 more than 1000000000.1."""

from decimal import Context, Decimal

import numpy as np

# Enough digits to subtract any two floats without rounding.
EXACTLY = Context(prec=1500)
_LARGE_OFFSET = 1024


def written(value: float) -> Decimal:
    """The shortest decimal that is read as this float."""
    return Decimal(repr(float(value)))


def centred(values: np.ndarray) -> tuple[float, np.ndarray]:
    """An origin, and the values measured from it. It is 0 unless they share a large offset."""
    known = values[~np.isnan(values)]
    if not len(known) or np.ptp(known) * _LARGE_OFFSET >= abs(known[0]):
        return 0.0, values
    origin = written(known[0])
    return float(origin), np.array([float(EXACTLY.subtract(written(v), origin)) for v in values])


def deviation(values: np.ndarray) -> np.ndarray:
    """Each column's standard deviation, also where squares would underflow; 1 in place of 0."""
    unit = np.ldexp(1.0, np.frexp(np.abs(values).max(axis=0))[1])
    spread = (values / unit).std(axis=0) * unit
    return np.where(spread > 0, spread, 1.0)
