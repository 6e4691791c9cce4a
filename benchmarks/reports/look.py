"""What a user may choose about a report's tables and figures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ...models.common.errors import InputError, quoted, unknown_name
from ...models.common.options import Option

# One column of LaTeX's two-column `article`, which is among the narrowest in use.
COLUMN_INCHES, FONT_POINTS = 3.15, 8.0
_WIDTH = Option("width", float, None, "inches", minimum=2, maximum=20)
_FONT_SIZE = Option("font_size", float, None, "points", minimum=4, maximum=24)
_ALWAYS_LABELLED = ("objective", "gap", "optimum", "bound")


@dataclass(frozen=True)
class Look:
    """`labels` renames methods, swept keys and metrics. `mine` is compared with all the others."""

    width: float | None = None
    font_size: float | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    order: Sequence[str] = ()
    style: str | None = None
    mine: str | None = None

    def __post_init__(self) -> None:
        for option in (_WIDTH, _FONT_SIZE):
            if (value := getattr(self, option.name)) is not None:
                object.__setattr__(self, option.name, option.parse(value))

    def label(self, name: str) -> str:
        return str(self.labels.get(name, name))

    def with_full_names(self, methods: Sequence[str]) -> Self:
        """A label will do for its method, and so will a function's name if only one has it."""
        labelled = {text: name for name, text in self.labels.items() if text not in methods}

        def full(name: str) -> str:
            found = [method for method in methods if method.endswith(f":{name}")]
            return found[0] if len(found) == 1 and name not in methods else name

        labels = {full(name): text for name, text in self.labels.items()}
        order = [full(labelled.get(name, name)) for name in self.order]
        mine = self.mine and full(labelled.get(self.mine, self.mine))
        return replace(self, labels=labels, order=order, mine=mine)

    def require_known(self, methods: Sequence[str], others: Iterable[str]) -> None:
        for name in (*self.order, *filter(None, [self.mine])):
            if name not in methods:
                raise unknown_name("method", name, methods)
        known = [*methods, *others, *_ALWAYS_LABELLED]
        for name in self.labels:
            if name not in known:
                raise unknown_name("name to label", name, known)
        shown = [self.label(method) for method in methods]
        if twice := next((label for label in shown if shown.count(label) > 1), None):
            raise InputError(f"two methods would be labelled {quoted(twice)}")

    def arranged(self, results: Any) -> Any:
        """In the order asked for and under their labels. `is_bound` marks the method `bound`."""
        names = list(dict.fromkeys([*self.order, *results["method"]]))
        rank = results["method"].map(names.index)
        results = results.loc[rank.sort_values(kind="stable").index] if self.order else results
        return results.assign(
            method=results["method"].map(self.label), is_bound=results["method"] == "bound"
        )

    def as_arguments(self) -> list[str]:
        """As `crowdopt report` takes them."""
        given = [
            ("--width", self.width and f"{self.width:g}"),
            ("--font-size", self.font_size and f"{self.font_size:g}"),
            *(("--label", f"{name}={text}") for name, text in self.labels.items()),
            ("--order", ",".join(self.order)),
            ("--style", self.style),
            ("--mine", self.mine),
        ]
        return [word for flag, value in given if value for word in (flag, str(value))]
