"""`crowdopt claims`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def claims(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID...]", help="Claims, or the start of their ids."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="More seeds and trials, as in the docs.")
    ] = False,
    witnesses: Annotated[
        Path, typer.Option(metavar="DIR", help="Where counterexamples are saved.")
    ] = Path("witnesses"),
    seed: shared.Seed = 0,
    json: shared.Json = False,
) -> None:
    """Audit the papers' claims. Real data is read from CROWDOPT_DATA."""
    with session():
        from ..benchmarks.audit import audit
        from .printing import say, say_json
        from .results import show_fields

        paper = None
        for row in audit(ids or (), full=full, seed=seed, witnesses=witnesses):
            if json:
                say_json(row)
                continue
            if paper != row["paper"]:
                say(f"{(paper := row['paper'])}\n", "bold underline")
            say(f"{row['id']} ({row['place']}): {row['verdict']}", "bold")
            show_fields({key: row[key] for key in ("statement", "tested", "measured", "replay")})
            say()
