"""A store as Python users open it."""

import os
from collections.abc import Iterable

import pandas as pd
import xarray as xr

from iono_pipeline.products.cube.lazy import lazy_cube, surveyed_layout
from iono_pipeline.products.cube.variables import sources
from iono_pipeline.products.rows import Rows
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.span import Moment, Span
from iono_pipeline.products.stratified import stratum_product
from iono_pipeline.products.tables import table_parts, truth_columns
from iono_pipeline.products.time_scale import GPS, TIME_SCALE
from iono_pipeline.store.history import History
from iono_pipeline.store.schema import column_attributes


class Store:
    """A store as it was when opened. Where `event` is None, every distinct station-day counts once."""

    def __init__(self, url: str | os.PathLike[str]) -> None:
        self._history = History(url)
        self._commit = self._history.head()

    def __repr__(self) -> str:
        return f"Store({self.url!r})"

    @property
    def url(self) -> str:
        return self._history.url

    @property
    def events(self) -> list[str]:
        return sorted(self._commit.events)

    def _select(self, event: str | None) -> Selection:
        return Selection.of_event(self._history, self._commit, event)

    def table(
        self,
        name: str,
        event: str | None = None,
        *,
        by: str | None = None,
        stations: str | Iterable[str] | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        tecu: bool = False,
        utc: bool = False,
    ) -> pd.DataFrame:
        """Any table of `iono export`, whole or divided `by` something such as "elevation".

        `start` and `end` are GPS times and both are included: an end of "2003-10-30" takes in all of that day.
        `tecu` adds the delays in TECU, and `utc` the times in UTC. What a table cannot do is an error.
        """
        parts = table_parts(self._select(event), name, Rows.of(stations, start, end, by=by), tecu=tecu, utc=utc)
        return pd.concat(parts, ignore_index=True)

    def product(self, analysis: str, event: str | None = None, *, stratum: str | None = None) -> xr.Dataset:
        """An analysis's histograms and bounds, of all samples or of a stratum such as "elevation:15-30"."""
        return stratum_product(self._select(event), analysis, stratum)

    def truth(self, event: str | None = None, *, station: str | None = None, day: str | None = None) -> xr.Dataset:
        """Supertruth along the dimension `sample`, as Dask arrays with a chunk for each station-day."""
        import dask
        import dask.array

        selection = self._select(event)
        records, units = selection.station_days(station, day), self._history.units
        loads = [dask.delayed(truth_columns, pure=True)(units, record.truth) for record in records]
        variables = {}
        for name, example in truth_columns(units, records[0].truth).items():
            chunks = [
                dask.array.from_delayed(load[name], (record.samples,), example.dtype)
                for load, record in zip(loads, records, strict=True)
            ]
            numeric = example.dtype.kind in "fiu"
            variables[name] = ("sample", dask.array.concatenate(chunks), column_attributes(name) if numeric else {})
        return xr.Dataset(variables, attrs={"simulated": selection.view.simulated, TIME_SCALE: GPS})

    def cube(
        self,
        stations: str | Iterable[str] | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        event: str | None = None,
    ) -> xr.Dataset:
        """Supertruth on the dimensions station, time and satellite, as Dask arrays with NaN where there is no sample.

        `start` and `end` are GPS times and both are included: an end of "2003-10-30" takes in all of that day.
        """
        units, span = self._history.units, Span.of(start, end)
        layout = surveyed_layout(units, self._select(event).view, stations, span)
        return lazy_cube(units, layout).sel(time=slice(span.first, span.last))

    def cube_sources(
        self,
        stations: str | Iterable[str] | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        event: str | None = None,
    ) -> pd.DataFrame:
        """The file that each value of the cube's `source` stands for, by station and day."""
        return sources(surveyed_layout(self._history.units, self._select(event).view, stations, Span.of(start, end)))


def open_store(url: str | os.PathLike[str]) -> Store:
    """Open a folder or an `s3://` URL. Nothing is read until it is asked for."""
    return Store(url)
