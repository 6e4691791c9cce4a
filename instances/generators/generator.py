"""The shape of a generator, and the seeded draws that they share."""

import logging
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.options import Option
from ...models.core.labels import Labels
from ...models.core.schema import Table
from ...models.core.validation import validate
from ..tabular.dialect import Dialect
from ..tabular.tables import read_table

log = logging.getLogger("crowdopt")


@dataclass(frozen=True)
class Request:
    """What a generator is asked for. `source` is real data, or None for a synthetic instance."""

    options: Mapping[str, Any]
    seed: int
    source: Any
    dialect: Dialect

    def __getitem__(self, option: str) -> Any:
        return self.options[option]

    def rng(self, purpose: str) -> np.random.Generator:
        """One stream a purpose, so that more workers, say, leave the tasks as they were."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def read(self, table: Table) -> pd.DataFrame:
        """The real data as one table, read and checked as an instance's tables are."""
        domains: dict[str, Labels] = {}
        columns = validate(read_table(self.source, table, self.dialect), table, domains)
        for column in table.columns:
            if column.kind == "id" and column.name in columns:
                # A blank has the position -1, which finds the appended None.
                labels = np.array([*domains[column.domain].to_array().tolist(), None], object)
                columns[column.name] = labels[columns[column.name]]
        return pd.DataFrame(columns)


@dataclass(frozen=True)
class Generator:
    """`build` returns an instance's tables and parameters by name, in one dict or in two.

    `source_options` is None where the problem has no real data to start from. `demo` holds the
    settings of the small instance that `crowdopt demo` solves.
    """

    build: Callable[[Request], Any]
    options: tuple[Option, ...] = ()
    source_options: tuple[Option, ...] | None = None
    demo: Mapping[str, Any] = field(default_factory=dict)


def numbered(prefix: str, count: int) -> np.ndarray:
    """The labels w0, w1, and so on."""
    return np.array([f"{prefix}{k}" for k in range(count)], dtype=object)


def warn_of_degenerate(cause: str, fix: str) -> None:
    """For real data that have given an instance that is not worth solving."""
    log.warning("the instance is degenerate: %s; %s", cause, fix)
