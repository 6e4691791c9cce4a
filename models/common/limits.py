"""Size limits, checked before the memory is taken. docs/formats.md states them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import InputError

__all__ = ["TABLE_ROWS", "require_at_most"]

FILE_BYTES = 500_000_000
JSON_DEPTH = 20
JSON_VALUES = 100_000_000
TABLE_ROWS = 20_000_000
TABLE_COLUMNS = 20_000
PAIRS = 30_000_000
MODEL_VARIABLES = 2_000_000
SLOTS = 10_000_000
SLOT_CELLS = 50_000_000
CELLS = 3_000
MAGNITUDE = 1e100
WHOLE_NUMBER = 10**15

_model_variables = ContextVar[float]("model_variables", default=MODEL_VARIABLES)


def model_variables() -> float:
    return min(_model_variables.get(), MODEL_VARIABLES)


@contextmanager
def small_models(variables: float) -> Iterator[None]:
    """A lower limit, for a job that does without a model sooner than wait for one."""
    token = _model_variables.set(variables)
    try:
        yield
    finally:
        _model_variables.reset(token)


def require_at_most(limit: float, count: float, what: str, advice: str = "") -> None:
    """Refuses `count` of `what` if that is over the limit."""
    if count > limit:
        raise InputError(f"{what}: {count:,.0f} is over the limit of {limit:,.0f}{advice}")
