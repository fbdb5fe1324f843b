"""The typed columns of a Parquet file, behind the methods of `Sheet`."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from iono_pipeline.columns import Array
from iono_pipeline.errors import InputError
from iono_pipeline.formats.spreadsheet import column_key
from iono_pipeline.formats.unpack import too_large

PARQUET_MAGIC = b"PAR1"


class ParquetSheet:
    problems: tuple[str, ...] = ()

    def __init__(self, data: bytes, max_bytes: int) -> None:
        try:
            file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
            if 8 * file.metadata.num_rows * file.metadata.num_columns > max_bytes:
                raise too_large(max_bytes)
            self._table = file.read().to_pandas(ignore_metadata=True)
        except MemoryError:  # Arrow's is an ArrowException too, but says nothing of the file
            raise
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(f"the Parquet file is damaged or cut short ({str(error)[:200]})") from None
        self.titles = list(self._table.columns)
        self.names = [column_key(title) for title in self.titles]

    def __len__(self) -> int:
        return len(self._table)

    def _column(self, name: str) -> pd.Series:
        return self._table.iloc[:, self.names.index(name)]

    def text(self, name: str) -> pd.Series:
        return self._column(name).astype("string").fillna("").str.strip()

    def first_cell(self, name: str) -> str:
        return str(self._column(name).iloc[0])

    def refuse(self, name: str, wrong: Array, cause: str) -> None:
        if wrong.any():
            row = int(np.argmax(wrong))
            raise InputError(f"row {row + 1}, column {name}: '{self._column(name).iloc[row]}' {cause}")

    def numbers(self, name: str) -> Array:
        values = pd.to_numeric(self._column(name), errors="coerce").to_numpy(float, na_value=np.nan)
        self.refuse(name, ~np.isfinite(values) & self._column(name).notna().to_numpy(), "is not a number")
        return values

    def typed_times(self, name: str) -> pd.Series | None:
        """The column, if its type is a timestamp."""
        column = self._column(name)
        return column if pd.api.types.is_datetime64_any_dtype(column) else None
