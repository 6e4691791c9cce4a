"""The one exception that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or usage. The message names the file, row and cause, where there are any."""


def quoted(value: object) -> str:
    """A user's value as it appears in a message: quoted, on one line, and short."""
    text = repr(str(value))
    return text if len(text) <= 60 else f"{text[:50]}…{text[-1]}"


def unknown_name(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest correction."""
    names = list(dict.fromkeys(known))
    close = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none here."
    return InputError(f"unknown {what} {quoted(name)}.{hint} {choices}")
