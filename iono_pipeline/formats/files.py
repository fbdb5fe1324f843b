"""Reading one file by its path or URL, for people and not for the pipeline."""

import os
import warnings
from typing import TypeVar

import numpy as np
import pandas as pd

from iono_pipeline.errors import InputError, UsageError
from iono_pipeline.fetching.filesystems import explained, file_system
from iono_pipeline.formats.navigation import NavigationFile
from iono_pipeline.formats.observation import ObservationFile
from iono_pipeline.formats.reading import Document, read_documents
from iono_pipeline.gnss.observations import HALF_CYCLE, LOST_LOCK, by_code, observed_codes
from iono_pipeline.gnss.sampling import Epochs
from iono_pipeline.gnss.signals import SATELLITE_LIMIT, SATELLITE_NAMES
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.remote import redacted

Kind = TypeVar("Kind", ObservationFile, NavigationFile)


def read_file(location: str | os.PathLike[str]) -> list[Document]:
    name = redacted(os.fspath(location))
    try:
        fs, path = file_system(os.fspath(location))
        data = fs.cat_file(path)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        raise UsageError(f"no such file: {name}") from None
    except Exception as error:
        raise InputError(f"{name}: it could not be read: {explained(error, name)}") from None
    return list(read_documents(data))


def _read_as(location: str | os.PathLike[str], kind: type[Kind], wanted: str) -> list[Kind]:
    name, found = redacted(os.fspath(location)), []
    for document in read_file(location):
        if not isinstance(document.contents, kind):
            raise InputError(f"{name}: {document.error or f'it holds {document.kind} data, not {wanted}'}")
        for problem in document.contents.problems:
            warnings.warn(f"{name}: {problem}", stacklevel=3)
        found.append(document.contents)
    return found


def read_observations(location: str | os.PathLike[str]) -> pd.DataFrame:
    """A RINEX observation file in any wrapping, with a row for each epoch and satellite.

    The columns are `time` (GPS time), `satellite`, one for each RINEX 3 code (metres, cycles and so on), and for each
    carrier one such as `L1C_lli` with bits 0 and 1 of its loss-of-lock indicator. What is lost gives a warning.
    """
    files = _read_as(location, ObservationFile, "observations")
    sites = [site for file in files for site in file.sites]
    tables = [table for site in sites for table in site.observations.values()]
    if not tables:
        raise InputError(f"{redacted(os.fspath(location))}: it holds no epochs")
    time_s, satellite = np.concatenate([t.time_s for t in tables]), np.concatenate([t.satellite for t in tables])
    epochs = Epochs.of(time_s)
    rows = np.argsort(epochs.number * SATELLITE_LIMIT + satellite, kind="stable")
    times = to_datetime64(epochs.time_s // 1) + np.rint((epochs.time_s % 1) * 1e6).astype("timedelta64[us]")
    columns = {"time": times[epochs.number[rows]], "satellite": pd.Index(SATELLITE_NAMES).take(satellite[rows])}
    codes = observed_codes(tables)
    for code, values, flags in zip(codes, *by_code(tables, codes, rows), strict=True):
        columns[code] = values
        if code.startswith("L"):
            columns[f"{code}_lli"] = flags & (LOST_LOCK | HALF_CYCLE)
    return pd.DataFrame(columns, copy=False)


def read_navigation(location: str | os.PathLike[str]) -> pd.DataFrame:
    """A RINEX navigation file, with a row for each ephemeris.

    The columns are `time` (the clock's reference, in GPS time), `satellite`, `healthy`, and the record's numbers in
    RINEX order as `p0` to `p28`.
    """
    frames = []
    for file in _read_as(location, NavigationFile, "navigation"):
        records = file.ephemerides
        labels = {"time": to_datetime64(records.time_s), "satellite": SATELLITE_NAMES[records.satellite]}
        numbers = {f"p{index}": column for index, column in enumerate(records.parameters.T)}
        frames.append(pd.DataFrame(labels | {"healthy": records.healthy} | numbers))
    return pd.concat(frames, ignore_index=True)
