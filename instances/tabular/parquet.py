"""Parquet files, whose columns are read one at a time and only if they are needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError

# As many as a text file at the limit of a file can hold.
_MOST_CELLS = limits.FILE_BYTES // 2


def is_parquet(suffix: str, opening: bytes) -> bool:
    """A header such as `PAR1,PAR2` is followed by text, and Parquet's mark by a control code."""
    return opening.startswith(b"PAR1") and (b"\0" in opening or suffix.lower() == ".parquet")


class Parquet:
    """`names` lacks the columns of lists and records. An index that pandas has stored is first."""

    def __init__(self, path: Path, where: str) -> None:
        import pyarrow as pa
        from pyarrow import parquet

        self._where = where
        with self._reading():
            about = parquet.read_metadata(path)
            self.length: int = about.num_rows
            limits.require_at_most(limits.TABLE_ROWS, self.length, f"{where}: rows")
            limits.require_at_most(limits.TABLE_COLUMNS, about.num_columns, f"{where}: columns")
            limits.require_at_most(_MOST_CELLS, self.length * about.num_columns, f"{where}: cells")
            size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
            limits.require_at_most(limits.FILE_BYTES, size, f"{where}: unpacked bytes")
            schema = about.schema.to_arrow_schema()
            flat = [field.name for field in schema if not pa.types.is_nested(field.type)]
            if len(set(flat)) < len(flat):
                raise InputError(f"{where}: two columns have the same name")
            index = (schema.pandas_metadata or {}).get("index_columns", ())
            self._fields = sorted(flat, key=lambda name: name not in index)
            # As a dictionary, a long text that every row repeats is held once.
            self._file = parquet.ParquetFile(path, metadata=about, read_dictionary=flat)
        self.names = ["" if n.startswith("__index_level_") else n for n in self._fields]

    def first_rows(self, count: int) -> pd.DataFrame:
        with self._reading():
            batch = next(self._file.iter_batches(count, columns=self._fields), None)
            columns = [] if batch is None else map(batch.column, self._fields)
            return pd.DataFrame(dict(enumerate(map(_series, columns))))

    def column(self, place: int) -> pd.Series:
        with self._reading():
            return _series(self._file.read([self._fields[place]]).column(0))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        import pyarrow as pa

        try:
            yield
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{self._where}: the Parquet file is damaged ({cause})") from None


def _series(column: Any) -> pd.Series:
    """A blank must not turn long whole numbers into floats."""
    return column.to_pandas(integer_object_nulls=True)
