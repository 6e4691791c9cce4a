"""`crowdopt claims`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def claims(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="A claim's id, the start of one, or a paper."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Use more seeds and trials.")] = False,
    witnesses: Annotated[
        Path, typer.Option(metavar="DIR", help="Where counterexamples are saved.")
    ] = Path("witnesses"),
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print a Markdown page with all the figures.")
    ] = False,
    seed: shared.Seed = 0,
    json: shared.Json = False,
) -> None:
    """Test the claims that the papers make.

    With no ID, every claim is tested. The papers are location-aware, poc, pstasker and oo-ta.
    Real data is read from the folder that the variable CROWDOPT_DATA names.

    Example: crowdopt claims oca-ratio
    """
    with session():
        from ..benchmarks.audit import audit
        from ..solvers.core.solving import available_cores
        from .printing import say, say_json
        from .results import show_fields

        paper, cores = None, available_cores()
        rows = audit(ids or (), full=full, seed=seed, witnesses=witnesses, processes=cores)
        if markdown and not json:
            from ..benchmarks.audit.page import as_markdown

            given = [*(ids or ()), *["--full"] * full, *[f"--seed {seed}"] * (seed != 0)]
            print(as_markdown(list(rows), " ".join(["crowdopt claims", *given, "--markdown"])))
            return
        for row in rows:
            if json:
                say_json(row)
                continue
            if paper != row["paper"]:
                say(f"{(paper := row['paper'])}\n", "bold underline")
            say(f"{row['id']} ({row['place']}): {row['in_words']}", "bold")
            fields = {key: row[key] for key in ("statement", "tested", "measured", "where")}
            if control := row["control"]:
                fields[f"can{'not' * (not control['can_pass'])} pass"] = control["passing"]
                fields[f"can{'not' * (not control['can_fail'])} fail"] = control["failing"]
            fields |= {"left open": " ".join(row["left_open"]), "replay": row["replay"]}
            show_fields({name: text or None for name, text in fields.items()})
            say()
