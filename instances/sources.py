"""Forwards to `data.records`."""

from .data.records import (  # noqa: F401
    DAY,
    TIME,
    USER,
    Records,
    check_records,
    from_day_numbers,
    from_milliseconds,
    load_records,
    sheets_of,
)
