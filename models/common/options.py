"""Named settings of instances, generators and methods, as given in code, files or `--set`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .errors import InputError, quoted, unknown_name

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Option:
    """One setting. `kind` is int, float, bool or str; `object` lets any value through."""

    name: str
    kind: type
    default: Any
    help: str
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False
    required: bool = False
    infinite: bool = False

    def parse(self, value: Any) -> Any:
        """The value in this option's type, checked against its range."""
        if self.kind is object and not (
            self.choices and isinstance(value, str | Real | list | dict)
        ):
            return value
        if self.choices:
            choice = str(value).strip().lower()
            if choice not in self.choices:
                raise self._error(value, f"one of {', '.join(self.choices)}")
            return choice
        if self.kind is bool:
            if (text := str(value).strip().lower()) not in _TRUTH:
                raise self._error(value, "true or false")
            return _TRUTH[text]
        return str(value) if self.kind is str else self._parse_number(value)

    def _parse_number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise self._error(value, "a number")
        try:
            number = float(value)
        except (ValueError, OverflowError):
            raise self._error(value, "a number") from None
        if math.isnan(number) or (math.isinf(number) and not self.infinite):
            raise self._error(value, "a finite number")
        if self.kind is int and not number.is_integer():
            raise self._error(value, "a whole number")
        if self.positive and number <= 0:
            raise self._error(value, "above 0")
        if number < self.minimum:
            raise self._error(value, f"at least {self.minimum:,}")
        if number > self.maximum:
            raise self._error(value, f"at most {self.maximum:,}")
        return self.kind(number)

    def _error(self, value: Any, wanted: str) -> InputError:
        return InputError(f"{self.name} must be {wanted}, not {quoted(value)}")


def resolve(options: Iterable[Option], given: Mapping[str, Any], what: str) -> dict[str, Any]:
    """Every option's value: the given one, or its default. `what` names them in errors."""
    by_name = {option.name: option for option in options}
    require_known(given, by_name, what)
    values = {}
    for name, option in by_name.items():
        if given.get(name) is not None:
            values[name] = option.parse(given[name])
        elif option.required:
            raise InputError(f"the {what} '{name}' is missing ({option.help})")
        else:
            values[name] = option.default
    return values


def require_known(given: Iterable[str], known: Iterable[str], what: str) -> None:
    """Refuses the first name that nothing takes."""
    names = list(known)
    for name in given:
        if name not in names:
            raise unknown_name(what, name, names)


def select(options: Iterable[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """The part of `given` that belongs to `options`."""
    return {option.name: given[option.name] for option in options if option.name in given}
