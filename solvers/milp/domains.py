"""A Pyomo variable's domain, as the intervals and evenly spaced runs of which it consists."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...models.common.errors import InputError

# A bound such as 0.3 / 0.1 misses by rounding the whole number that it stands for.
_ROUNDING_IN_STEPS = 1e-9
_EVENLY_WITHIN = 1e-14


class DomainPiece(NamedTuple):
    """The values `origin + step * k` for k from `first` to `last`, which is whole if `discrete`."""

    origin: float
    step: float
    first: float
    last: float
    discrete: bool

    @property
    def ends(self) -> tuple[float, float]:
        return self.origin + self.step * self.first, self.origin + self.step * self.last

    @property
    def whole(self) -> bool:
        return self.discrete and self.origin % 1 == self.step % 1 == 0

    def within(self, low: float, high: float) -> "DomainPiece":
        first, last = (low - self.origin) / self.step, (high - self.origin) / self.step
        if self.discrete:
            first, last = np.ceil(first - _ROUNDING_IN_STEPS), np.floor(last + _ROUNDING_IN_STEPS)
        return self._replace(first=max(first, self.first), last=min(last, self.last))

    def steps_to(self, value: float) -> float:
        """The k whose value is nearest."""
        steps = (value - self.origin) / self.step
        return min(max(round(steps) if self.discrete else steps, self.first), self.last)

    def nearest(self, value: float) -> float:
        return self.origin + self.step * self.steps_to(value)


class Domain:
    """`plain` says that bounds, and integrality if `whole`, describe it without further rows."""

    def __init__(self, variable: Any) -> None:
        ranges = list(variable.domain.ranges())
        if any(not hasattr(part, "step") for part in ranges):
            raise InputError(f"the domain of {variable.name} holds values that are not numbers")
        self._listed = np.unique([float(part.start) for part in ranges if part.start == part.end])
        spans = [part for part in ranges if part.start != part.end]
        self._open_ends = {
            end
            for part in spans
            for end, closed in zip((part.start, part.end), part.closed, strict=True)
            if not closed and math.isfinite(end)
        }
        self._pieces = _joined([*map(_span, spans), *_points(self._listed)])
        self.whole = all(piece.whole for piece in self._pieces)
        only = self._pieces[0] if len(self._pieces) == 1 else None
        self.plain = only is not None and (not only.discrete or (only.whole and only.step == 1))

    def pieces(self, variable: Any, low: float, high: float) -> list[DomainPiece]:
        """The pieces between two bounds, if linear rows can choose among them."""
        pieces = [piece.within(low, high) for piece in self._pieces]
        pieces = [piece for piece in pieces if piece.first <= piece.last]
        ends = {end for piece in pieces for end in piece.ends}
        if ends & self._open_ends:
            raise InputError(f"the domain of {variable.name} has an open end; close it")
        if len(pieces) > 1 and not all(map(math.isfinite, ends)):
            raise InputError(f"{variable.name} needs finite bounds, because its domain has gaps")
        return pieces

    def nearest(self, value: float) -> float:
        """The member nearest to `value`; a listed one is given to the last digit."""
        members = [piece.nearest(value) for piece in self._pieces]
        best = min(members, key=lambda member: abs(member - value), default=math.inf)
        if len(self._listed):
            listed = float(self._listed[np.argmin(np.abs(self._listed - best))])
            if any(abs(listed - best) <= _ROUNDING_IN_STEPS * p.step for p in self._pieces):
                return listed
        return best


def _span(part: Any) -> DomainPiece:
    low, high = sorted((float(part.start), float(part.end)))
    if not part.step:
        return DomainPiece(0.0, 1.0, low, high, False)
    return DomainPiece(float(part.start), float(abs(part.step)), -math.inf, math.inf, True).within(
        low, high
    )


def _points(values: np.ndarray) -> list[DomainPiece]:
    """Pyomo lists the members of a range with a fractional step, which one integer can count."""
    if len(values) > 1:
        step = float(values[-1] - values[0]) / (len(values) - 1)
        off = np.abs(values[0] + step * np.arange(len(values)) - values)
        if (
            off <= np.minimum(_EVENLY_WITHIN * np.abs(values).max(), _ROUNDING_IN_STEPS * step)
        ).all():
            return [DomainPiece(float(values[0]), step, 0, len(values) - 1, True)]
    return [DomainPiece(value, 1.0, 0, 0, True) for value in values.tolist()]


def _joined(pieces: list[DomainPiece]) -> list[DomainPiece]:
    """Merges the runs that continue each other, such as the two halves of `Integers`."""
    joined: list[DomainPiece] = []
    for piece in sorted(pieces, key=lambda piece: piece.ends):
        if joined and (last := joined[-1]).discrete == piece.discrete and last.step == piece.step:
            shift = (piece.origin - last.origin) / last.step
            if shift % 1 == 0 and piece.first + shift <= last.last + piece.discrete:
                joined[-1] = last._replace(last=max(last.last, piece.last + shift))
                continue
        joined.append(piece)
    return joined
