"""A paper, its claims, and what the test of a claim finds."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from ...models.core.instance import Instance
from .runner import Audit
from .verdicts import NOT_TESTED, REFUTED, UNBROKEN, Control, Reading, overall


@dataclass(frozen=True)
class Finding:
    """`replay` holds the arguments that show the counterexample, with {} for the witness file.

    `verdict` is the test's own. It is reported as inconclusive if the control shows no power.
    `variants` depart from the paper or leave its range, so they have no part in the verdict.
    A paper's few main findings have a `headline`: a plain sentence or two for the page's opening.
    """

    verdict: str
    measured: str
    witness: Instance | None = None
    replay: str = ""
    readings: Sequence[Reading] = ()
    control: Control | None = None
    variants: Sequence[Reading] = ()
    headline: str = ""

    @classmethod
    def of(cls, readings: Sequence[Reading], measured: str, control: Control, **more: Any) -> Self:
        """An experiment's finding. `measured` sums it up in a sentence or two."""
        return cls(overall(readings), measured, readings=readings, control=control, **more)

    def against(self, broken: "Finding", fault: str) -> Self:
        """A search's finding, with the same search on a variant that has this fault."""
        passing = f"the paper's algorithm: {self.measured}"
        can_pass, can_fail = self.verdict != REFUTED, broken.verdict == REFUTED
        control = Control(passing, can_pass, f"{fault}: {broken.measured}", can_fail)
        return replace(self, control=control)


@dataclass(frozen=True)
class Claim:
    """`left_open` is what the paper does not settle. `ours` marks a question of our own."""

    id: str
    place: str
    statement: str
    tested: str
    test: Callable[[Audit], Finding]
    left_open: Sequence[str] = ()
    ours: bool = False


@dataclass(frozen=True)
class Paper:
    """`about` is a few plain sentences on what we could and could not repeat. It has no result."""

    citation: str
    about: str
    claims: Sequence[Claim]


def not_tested(reason: str) -> Callable[[Audit], Finding]:
    return lambda _: Finding(NOT_TESTED, reason)


def unbroken(trials: int, measured: str) -> Finding:
    return Finding(f"{UNBROKEN} in {trials:,} trials", measured)


def first_refutation(trials: Iterable[Finding | None], measured: str) -> Finding:
    """Each trial gives a refutation or None."""
    count = 0
    for finding in trials:
        if finding:
            return finding
        count += 1
    return unbroken(count, measured)
