"""What the user's options, or a layout, say of a file that it does not say itself.

Any file has a `Dialect`, which is how its text, numbers and dates are spelled. A table of real
data also has a `Description`, which is where things stand in it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self
from zoneinfo import ZoneInfo

from ...models.common.errors import InputError, quoted
from ...models.common.options import Option, resolve, select
from .delimited import ONE_SPACE

OPTIONS = (
    Option("encoding", str, None, "the text encoding, such as cp1250"),
    Option("decimal", str, None, "the decimal mark", ("point", "comma")),
    Option("date_order", str, None, "the order of day, month and year", ("dmy", "mdy", "ymd")),
)
POSITION_UNITS = Option("position_units", str, None, "what x and y hold", ("metres", "degrees"))
CLOCK_FORMATS = ("hhmmss", "hhmm", "hours", "minutes", "seconds", "milliseconds")

_DELIMITERS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "one_space": ONE_SPACE,
}
_DESCRIBING = (
    Option(
        "time_format",
        str,
        None,
        "such as %d/%m/%Y %H:%M, or unix, unix_ms, unix_us, unix_ns, days or seconds",
    ),
    Option("clock_format", str, None, "what a time of day in plain numbers means", CLOCK_FORMATS),
    Option("timezone", str, None, "the local time zone, such as America/New_York"),
    Option("file_timezone", str, None, "the zone of times that name none, if they are not local"),
    Option("missing_values", object, None, "marks that stand for no value, such as -999,NA"),
    Option("delimiter", str, None, "a character, or comma, semicolon, tab, space or one_space"),
    Option("header", bool, None, "whether a row names the columns"),
    Option("skip_rows", int, None, "rows above the header or the data", minimum=0, maximum=49),
)


@dataclass(frozen=True)
class Dialect:
    """None leaves a matter to be settled from the file."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    # Set where another table of the same instance has decimal commas.
    points_in_doubt: bool = False

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        return cls(**resolve(OPTIONS, select(OPTIONS, settings), "file option"))


@dataclass(frozen=True)
class Description:
    """What is left empty is settled from the file.

    `parts` gives a part's column by name or by number from 1, or several joined by `+`. `names`
    are those of the columns of a file without a header. `rewrite` holds replacements that turn
    the text into a delimited table, and `syntax` names a kind of file in `SYNTAXES` that is none.
    `id_joiner` stands between the columns that make up one id.
    `century` is that of a column of two-digit years. With `damaged_dates`, a date that cannot be
    read is missing, and no reason to refuse the file.
    """

    parts: Mapping[str, str] = field(default_factory=dict)
    names: tuple[str, ...] = ()
    delimiter: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    time_format: str | None = None
    clock_format: str | None = None
    timezone: str | None = None
    file_timezone: str | None = None
    missing_values: tuple[str, ...] = ()
    encoding: str | None = None
    rewrite: tuple[tuple[str, str], ...] = ()
    syntax: str | None = None
    id_joiner: str | None = None
    century: int | None = None
    damaged_dates: bool | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """From the values of `describing_options`. Other keys are passed over."""
        given = {o.name: options[o.name] for o in _DESCRIBING if options.get(o.name) is not None}
        marks = given.pop("missing_values", ())
        marks = marks if isinstance(marks, list | tuple) else str(marks).split(",")
        if (mark := given.get("delimiter")) is not None:
            if mark.lower() not in _DELIMITERS and (len(mark) != 1 or mark in '"\r\n'):
                words = "comma, semicolon, tab, space or one_space"
                raise InputError(f"delimiter must be a character, {words}, not {quoted(mark)}")
            given["delimiter"] = _DELIMITERS.get(mark.lower(), mark)
        for name in given.keys() & {"timezone", "file_timezone"}:
            zone_named(given[name])
        parts = {
            name.removesuffix("_column"): str(column)
            for name, column in options.items()
            if name.endswith("_column") and column is not None
        }
        return cls(parts, missing_values=tuple(str(mark).strip() for mark in marks), **given)

    def over(self, other: Self) -> Self:
        """This description, with its gaps filled from another."""
        stated = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) not in (None, ())}
        stated["parts"] = {**other.parts, **self.parts}
        stated["missing_values"] = other.missing_values + self.missing_values
        return replace(other, **stated)


def describing_options(*parts: str) -> tuple[Option, ...]:
    """The options that describe a table, with `PART_column` for each of the parts."""
    about = {"time": "; join several with +"}
    columns = (
        Option(f"{p}_column", str, None, f"the {p} column's name or number{about.get(p, '')}")
        for p in parts
    )
    return (*columns, *_DESCRIBING)


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown timezone {quoted(name)}; try America/New_York") from None


UNDESCRIBED = Description()
