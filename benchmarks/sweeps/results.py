"""A sweep's stored runs as one table, and the published values that are set beside them."""

import json
from collections import defaultdict
from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ...instances.tabular.delimited import to_csv
from ...instances.tabular.dialect import Dialect
from ...instances.tabular.tables import load_records
from ...models.common.errors import InputError
from ...models.common.output import PathLike, write_file
from ...models.core.schema import Column, Table, count, ids
from ...solvers.core.result import Result
from ..comparison import as_frame
from ..intervals import draws_of
from ..reference import NO_REFERENCE, against, reference_from, reference_keys
from .store import TABLE, Store

_TABLE = Table(
    "published",
    (ids("file"), count("index_in_file", 1), ids("sense"), Column("best_value"), Column("bound")),
)


def load_results(folder: PathLike) -> pd.DataFrame:
    """One row a finished run, also of a partial sweep.

    The columns are the keys of `compare --json`, with `group`, the swept `parameters`, `error`,
    `solution_file`, and any published values.
    """
    store = Store(folder)
    try:
        return _load(store, store.read_plan())
    except (KeyError, TypeError, AttributeError) as error:
        fix = "run the same `crowdopt bench` command with a new folder for --out"
        raise InputError(f"{folder}: a stored run is damaged ({error!r}); {fix}") from None


def _load(store: Store, plan: dict[str, Any]) -> pd.DataFrame:
    stored = cache(store.read_run)
    by_instance: dict[str, dict[str, Any]] = defaultdict(dict)
    for row in plan["rows"]:
        for key in filter(None, (row["reference_run"], row["run"])):
            if (record := stored(key)) and "result" in record:
                by_instance[row["instance_key"]][key] = record
    whole = {
        key for key, runs in by_instance.items() for r in runs.values() if r["whole_objective"]
    }
    references = {
        key: reference_from([_result(r) for r in runs.values()], key in whole)
        for key, runs in by_instance.items()
    }
    records, environments = [], {}
    for row in (row for row in plan["rows"] if stored(row["run"])):
        record: Any = stored(row["run"])
        reference = references.get(row["instance_key"], NO_REFERENCE)
        result = (
            _result(record)
            if "result" in record
            else Result("", row["problem"], "", "", message=record["error"])
        )
        result = replace(result, instance=row["instance"], method=row["method"], seed=row["seed"])
        # The plan also speaks for runs that failed, or that were stored without these keys.
        result = replace(result, **{key: row[key] for key in ("scored_by", "knew") if key in row})
        extras = {
            key: row[key]
            for key in ("instance_key", "group", "parameters", "published_value", "published_bound")
            if key in row
        }
        extras |= {"error": "error" in record, "solution_file": record.get("solution_file")}
        extras |= {"draw": row.get("draw")}
        result = against(reference, result, row["instance_key"] in whole)
        records.append(result.to_dict() | reference_keys(reference) | extras)
        if "environment" in record:
            environments[json.dumps(record["environment"])] = record["environment"]
    results = as_frame(records)
    results["draw"] = draws_of(results)
    # pandas copies these with every operation, so they are kept as one string.
    about = {key: plan[key] for key in plan.keys() - {"rows"}} | {"planned": len(plan["rows"])}
    results.attrs["sweep"] = json.dumps(about | {"environments": list(environments.values())})
    return results


def _result(record: dict[str, Any]) -> Result:
    return Result(
        **{f.name: record["result"][f.name] for f in fields(Result) if f.name in record["result"]}
    )


def write_results(store: Store) -> pd.DataFrame:
    """Writes results.csv, with `metrics` and `parameters` as JSON, less the long series."""

    def as_json(figures: dict[str, Any]) -> str:
        return json.dumps({name: value for name, value in figures.items() if name != "series"})

    results = load_results(store.folder)
    nested = {
        name: results[name].map(as_json) for name in ("metrics", "parameters") if name in results
    }
    write_file(store.folder / TABLE, to_csv(results.assign(**nested)))
    return results


def published_values(path: Path) -> dict[tuple[str, int, str], dict[str, float]]:
    records = load_records(path, _TABLE, Dialect())
    file, number, sense, value, bound = (
        records.labels[name][column].tolist() if name in records.labels else column.tolist()
        for name, column in records.columns.items()
    )
    figures = (
        {"published_value": v, "published_bound": b} for v, b in zip(value, bound, strict=True)
    )
    return dict(zip(zip(file, number, sense, strict=True), figures, strict=True))


def against_published(row: Any) -> str:
    """How a result stands to the published solution and bound."""
    sign = 1 if row["sense"] == "max" else -1
    value, bound = (sign * row[key] for key in ("objective", "bound"))
    their_value, their_bound = (sign * row[key] for key in ("published_value", "published_bound"))
    if value > their_bound or bound < their_value:
        return "contradicts it"
    if value > their_value or bound < their_bound:
        return "improves on it"
    return "equals it" if value == their_value else "agrees with it"
