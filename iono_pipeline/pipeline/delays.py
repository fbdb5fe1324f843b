"""From files to a table of delays in one call: the stages of a run, in this process and on a store in memory."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from iono_pipeline.errors import InputError, IonoWarning, UsageError
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.requests import Location, from_inputs, open_catalog, settings_for
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.event import build_event
from iono_pipeline.products.cautions import cautions, file_remarks
from iono_pipeline.products.rows import Rows
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.tables import table_parts
from iono_pipeline.store.manifest import LOSSES, FileRecord, View
from iono_pipeline.store.memory import store_in_memory

_EVENT = "delays"
_MOST_FILES_IN_AN_ERROR = 10


def compute_delays(
    inputs: Location | Iterable[Location], settings: Settings | Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """The `truth` table of some files, with `slant_tec_tecu`, `vertical_tec_tecu` and `time_utc`.

    `inputs` are files, folders, globs or fsspec URLs: observations, their orbits, and any bias products. `settings` may
    be a mapping of dotted keys, as for `run`. The values are those that a run would store. Nothing is written to
    disk, and no process is started.

    An `IonoWarning` names each file that was lost in whole or part, and another gives the cautions about the rest.
    If no sample is left, `InputError` says why.
    """
    inputs = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs or ())
    if not inputs:
        raise UsageError("give at least one file, folder, glob or URL")
    request = from_inputs(inputs, _EVENT, settings_for(open_catalog(None), settings), store_url=None)
    with store_in_memory() as history:
        with Executor.without_cluster(history.units) as executor:
            event = build_event(history, executor, request, only=(), before=View(), trusted=frozenset())
        if not event.view.samples:
            raise InputError(_why_no_samples(event.files))
        selection = Selection(history, _EVENT, event.view, runs=())
        for message in _warnings(selection, event.files):
            warnings.warn(message, IonoWarning, stacklevel=2)
        station_days = list(table_parts(selection, "truth", Rows(), tecu=True, utc=True))
    return pd.concat(station_days, ignore_index=True)  # once the store's memory is free


def _warnings(selection: Selection, files: Sequence[FileRecord]) -> list[str]:
    messages = [f"{file.status}: {file.file}: {file.reason}" for file in files if file.status in LOSSES]
    if lines := [*cautions(selection), *file_remarks(files)]:
        messages.append("\n  ".join(["cautions about these delays (`run` keeps the tables that they name):", *lines]))
    return messages


def _why_no_samples(files: Sequence[FileRecord]) -> str:
    lines = [f"{file.file}: {file.reason}" for file in files if file.status in LOSSES]
    if not any(file.kind in ("observation", "delays") for file in files):
        lines.insert(0, "none of the files holds observations or delays")
    lines = lines or [f"{file.file}: {file.reason}" for file in files if file.reason]
    if len(lines) > _MOST_FILES_IN_AN_ERROR:
        lines[_MOST_FILES_IN_AN_ERROR:] = [f"and {len(lines) - _MOST_FILES_IN_AN_ERROR} more"]
    return "\n  ".join(["no delays could be computed:", *lines])
