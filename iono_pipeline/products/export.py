"""Writing tables as CSV, Parquet and NetCDF."""

import io
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Literal

import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import xarray as xr

from iono_pipeline.errors import IonoError, UsageError
from iono_pipeline.products.netcdf import cf_netcdf
from iono_pipeline.products.time_scale import GPS, TIME_SCALE
from iono_pipeline.remote import cause, redacted


def write_csv(parts: Iterator[pd.DataFrame], file: IO[bytes]) -> None:
    for index, part in enumerate(parts):
        if not index:
            file.write(part.iloc[:0].to_csv(index=False, lineterminator="\n").encode())
        table = pa.Table.from_pandas(part.apply(_as_text) if len(part) else part, preserve_index=False)
        try:  # Arrow is fast, but can only quote all text or none
            pyarrow.csv.write_csv(
                table, text := io.BytesIO(), pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            )
        except pa.ArrowInvalid:
            pyarrow.csv.write_csv(table, text := io.BytesIO(), pyarrow.csv.WriteOptions(include_header=False))
        file.write(text.getvalue())


def _as_text(column: pd.Series) -> pd.Series:
    """ISO times, and no text that a spreadsheet would run as a formula."""
    if pd.api.types.is_datetime64_any_dtype(column):
        which, times = pd.factorize(column)
        unit: Literal["ms", "s"] = "ms" if times.microsecond.any() else "s"
        return pd.Series(np.datetime_as_string(times.to_numpy(), unit).astype(object)[which], column.index)
    if pd.api.types.is_string_dtype(column):
        return column.str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
    return column


def _write_parquet(parts: Iterator[pd.DataFrame], file: IO[bytes]) -> None:
    first = pa.Table.from_pandas(next(parts), preserve_index=False)
    first = first.replace_schema_metadata({**first.schema.metadata, TIME_SCALE: GPS})
    with pyarrow.parquet.ParquetWriter(file, first.schema, compression="zstd") as writer:
        writer.write_table(first)
        for part in parts:
            writer.write_table(pa.Table.from_pandas(part, first.schema, preserve_index=False))


def _write_netcdf(parts: Iterator[pd.DataFrame], file: IO[bytes]) -> None:
    variables = {}
    for name, column in pd.concat(parts, ignore_index=True).items():
        if pd.api.types.is_string_dtype(column):
            column = column.fillna("").astype(object)
        elif column.isna().any():
            column = column.astype(float)
        variables[name] = ("row", column.to_numpy())
    file.write(cf_netcdf(xr.Dataset(variables), "A table of ionospheric results"))


_WRITERS: dict[str, Callable[[Iterator[pd.DataFrame], IO[bytes]], None]] = {
    ".csv": write_csv,
    ".parquet": _write_parquet,
    ".nc": _write_netcdf,
}


def write_table(parts: Iterator[pd.DataFrame], out: str | os.PathLike[str]) -> None:
    """By the suffix of `out`."""
    name = redacted(os.fspath(out))
    if (suffix := Path(name).suffix.lower()) not in _WRITERS:
        raise UsageError(f"{name} must end in {', '.join(_WRITERS)}; the truth table can also be a .zarr cube")
    write_file(out, lambda draft: _WRITERS[suffix](parts, draft))


def write_file(out: str | os.PathLike[str], write: Callable[[IO[bytes]], object]) -> None:
    """`out` is not touched until all has been written."""
    try:
        with tempfile.TemporaryFile() as draft:
            write(draft)
            draft.seek(0)
            with fsspec.open(os.fspath(out), "wb", expand=False) as file:
                shutil.copyfileobj(draft, file)
    except OSError as error:
        raise IonoError(f"cannot write {redacted(os.fspath(out))}: {cause(error)}") from None
