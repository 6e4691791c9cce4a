"""Size limits, checked before the memory is taken. docs/formats.md states them."""

from .errors import InputError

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


def require_at_most(limit: float, count: float, what: str, advice: str = "") -> None:
    """Refuses `count` of `what` if that is over the limit."""
    if count > limit:
        raise InputError(f"{what}: {count:,.0f} is over the limit of {limit:,.0f}{advice}")
