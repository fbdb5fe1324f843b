"""What a block keeps for the pictures of the network. It stays with the block, and never enters the product."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.listing import as_table, as_variables
from iono_pipeline.analyses.disturbance.settings import DisturbanceSettings
from iono_pipeline.analyses.disturbance.windows import WINDOW_S, Aatr, Windows, aatr_of, is_high

BAND_DEG = 2
MAP_CELL_DEG, MAP_INTERVAL_S = 2, 900


@dataclass(frozen=True, eq=False)
class NetworkWindows:
    """The `Windows` and the five-minute `Aatr` of several stations. `station` is a place in `names`.

    `high` has the rows of `tracks` that are above the elevation limit, with `is_broken`.
    """

    names: list[str]
    tracks: pd.DataFrame
    high: pd.DataFrame
    aatr: pd.DataFrame

    @classmethod
    def of(cls, by_station: Mapping[str, Windows], settings: DisturbanceSettings) -> "NetworkWindows":
        names = sorted(by_station)
        windows = [by_station[name] for name in names]
        aatrs = [aatr_of(of_station, WINDOW_S, settings.least_steps) for of_station in windows]
        number = np.arange(len(names), dtype=np.int32)
        tracks = Windows.concatenate(windows).arrays() | {"station": number.repeat(list(map(len, windows)))}
        aatr = Aatr.concatenate(aatrs).arrays() | {"station": number.repeat(list(map(len, aatrs)))}
        table = pd.DataFrame(tracks | {"is_broken": tracks["breaks"] > 0})
        return cls(names, table, table[is_high(tracks["elevation_deg"], settings)], pd.DataFrame(aatr))


@dataclass(frozen=True, eq=False)
class Detail:
    """The network's windows, reduced to what can be drawn.

    `timeline` has each window's highest and median indices, the share of tracks that are broken in the network and at
    its worst station, and the share of the day's stations that have no data. `bands` has the median vertical delay of
    each window and band of latitude. `peaks` has the `map_peaks`, and `stations` each station's highest indices.
    """

    timeline: pd.DataFrame
    bands: pd.DataFrame
    peaks: pd.DataFrame
    stations: pd.DataFrame

    @classmethod
    def of(cls, network: NetworkWindows) -> "Detail":
        names = np.array(network.names, object)
        peaks = map_peaks(network.high, MAP_INTERVAL_S, MAP_CELL_DEG)
        highest = {
            "roti_tecu_min": network.high.groupby("station")["roti_tecu_min"].max(),
            "aatr_tecu_min": network.aatr.groupby("station")["aatr_tecu_min"].max(),
        }
        stations = pd.DataFrame(highest).rename_axis("station").reset_index()
        named = (table.assign(station=names[table["station"]]) for table in (peaks, stations))
        return cls(_timeline(network), latitude_bands(network.tracks), *named)

    @classmethod
    def joined(cls, datasets: Iterable[xr.Dataset]) -> "Detail":
        """From the stored form of one or more blocks."""
        blocks = list(datasets)
        tables = ([as_table(block, name) for block in blocks] for name in cls.__dataclass_fields__)
        return cls(*(pd.concat(parts, ignore_index=True) for parts in tables))

    def dataset(self) -> xr.Dataset:
        """The stored form, in single precision apart from the times."""
        variables: dict[Hashable, xr.Variable] = {}
        for name in self.__dataclass_fields__:
            table = getattr(self, name)
            single = [column for column, kind in table.dtypes.items() if kind == np.float64 and column != "time_s"]
            variables |= as_variables(name, table.astype(dict.fromkeys(single, np.float32))).variables
        return xr.Dataset(variables)


def _timeline(network: NetworkWindows) -> pd.DataFrame:
    high, aatr = network.high.groupby("time_s"), network.aatr.groupby("time_s")["aatr_tecu_min"]
    broken_of_station = network.high.groupby(["time_s", "station"])["is_broken"].mean()
    columns = {
        "max_roti_tecu_min": high["roti_tecu_min"].max(),
        "median_roti_tecu_min": high["roti_tecu_min"].median(),
        "max_aatr_tecu_min": aatr.max(),
        "median_aatr_tecu_min": aatr.median(),
        "broken_share": high["is_broken"].mean(),
        "max_broken_share": broken_of_station.groupby("time_s").max(),
        "silent_share": 1 - aatr.size() / len(network.names),
    }
    return pd.DataFrame(columns).rename_axis("time_s").reset_index()


def latitude_bands(tracks: pd.DataFrame) -> pd.DataFrame:
    """The median vertical delay of the tracks in each window and band. `south_deg` is the band's southern edge."""
    south_deg = np.minimum(tracks["ipp_lat_deg"] // BAND_DEG * BAND_DEG, 90 - BAND_DEG).rename("south_deg")
    return tracks.groupby(["time_s", south_deg])["vertical_delay_m"].median().dropna().reset_index()


def map_peaks(tracks: pd.DataFrame, interval_s: float, cell_deg: float) -> pd.DataFrame:
    """For each interval and cell of the map, the window with the highest ROTI, and a broken one if there is any."""
    columns = ["time_s", "station", "satellite", "ipp_lat_deg", "ipp_lon_deg", "roti_tecu_min", "is_broken"]
    is_placed = tracks["ipp_lat_deg"].notna() & tracks["ipp_lon_deg"].notna()
    drawn = tracks.loc[is_placed & (tracks["roti_tecu_min"].notna() | tracks["is_broken"]), columns]
    drawn = drawn.sort_values("roti_tecu_min", ascending=False, kind="stable")
    places = drawn[["time_s", "ipp_lat_deg", "ipp_lon_deg"]] // [interval_s, cell_deg, cell_deg]
    return drawn[~places.assign(is_broken=drawn["is_broken"]).duplicated()]
