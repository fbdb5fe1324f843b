"""The analysis of disturbance. Its product has one row for each day, however many stations and windows there are."""

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.listing import as_table, as_variables
from iono_pipeline.analyses.core.partial import Key, Leaders, Partial
from iono_pipeline.analyses.core.participation import USED
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.disturbance.detail import Detail, NetworkWindows
from iono_pipeline.analyses.disturbance.settings import DisturbanceSettings
from iono_pipeline.analyses.disturbance.windows import COLUMNS, MARGIN_S, windows_of
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import iso_time

_COUNTS = ["windows", "roti_windows", "disturbed_windows", "broken_windows"]
_PEAK_COLUMNS = {
    "roti": ["max_roti_tecu_min", "max_station", "max_satellite", "max_time"],
    "aatr": ["max_aatr_tecu_min", "aatr_station", "aatr_time"],
}


def _map(block: Block, settings: DisturbanceSettings) -> Partial:
    height_km = block.shell_radius_km - EARTH_RADIUS_KM
    by_station = {
        truth.station: windows_of(truth, block.start_s, block.end_s, height_km, settings, block.exclusions)
        for truth in block.stations
    }
    stations = {name: USED if len(windows) else "all its samples are excluded" for name, windows in by_station.items()}
    if USED not in stations.values():
        return Partial(stations=stations)
    network = NetworkWindows.of(by_station, settings)
    return Partial(
        tallies=_tallies(network),
        sums=_daily_counts(network, settings),
        leaders=_daily_peaks(network),
        detail=Detail.of(network).dataset(),
        stations=stations,
    )


def _tallies(network: NetworkWindows) -> dict[str, int]:
    tracks = network.tracks
    lacks_roti, is_slow = tracks["roti_tecu_min"].isna(), tracks["slow_steps"] > 0
    return {
        "windows": len(tracks),
        "windows_with_too_few_steps": int((lacks_roti & ~is_slow).sum()),
        "windows_sampled_too_slowly": int((lacks_roti & is_slow).sum()),
        "windows_below_the_elevation_limit": len(tracks) - len(network.high),
        "windows_without_an_elevation": int(tracks["elevation_deg"].isna().sum()),
    }


def _day(time_s: float) -> str:
    return iso_time(time_s)[:10]


def _daily_counts(network: NetworkWindows, settings: DisturbanceSettings) -> dict[Key, int]:
    """A block lies within one day."""
    day, roti = _day(network.tracks["time_s"].iloc[0]), network.high["roti_tecu_min"]
    counts = len(roti), roti.count(), (roti > settings.disturbed_roti_tecu_min).sum(), network.high["is_broken"].sum()
    return {(day, name): int(count) for name, count in zip(_COUNTS, counts, strict=True)}


def _daily_peaks(network: NetworkWindows) -> dict[str, Leaders]:
    peaks = {}
    for index, table in (("roti", network.high), ("aatr", network.aatr)):
        values, rows = table[f"{index}_tecu_min"], []
        if values.notna().any():
            peak = table.loc[values.idxmax()]
            satellite = [SATELLITE_NAMES[int(peak["satellite"])]] if index == "roti" else []
            origin = [network.names[int(peak["station"])], *satellite, iso_time(peak["time_s"])]
            rows.append([_day(peak["time_s"]), round(float(values.max()), 4), *origin])
        columns = _PEAK_COLUMNS[index]
        peaks[index] = Leaders(pd.DataFrame(rows, columns=["day", *columns]), columns[0], 1, group=["day"])
    return peaks


def _finish(partial: Partial, _: DisturbanceSettings) -> xr.Dataset:
    table = pd.Series(partial.sums).unstack().reindex(columns=_COUNTS).sort_index().rename_axis("day")
    for index, (value, *origin) in _PEAK_COLUMNS.items():
        peaks = partial.leaders[index].rows.set_index("day").reindex(table.index)
        table[value] = peaks[value].astype(float)
        table[origin] = peaks[origin].astype(object).fillna("")
    return as_variables("daily", table.reset_index())


def daily_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "daily")


def _headline(product: xr.Dataset) -> list[str]:
    table, settings = daily_table(product), DisturbanceSettings(**product.attrs["settings"])
    total, lines = table[_COUNTS].sum(), []
    if total["roti_windows"]:
        peak = table.iloc[np.nanargmax(table["max_roti_tecu_min"])]
        lines.append(
            f"ROTI reached {peak.max_roti_tecu_min:.2f} TECU/min ({peak.max_station} {peak.max_satellite} from "
            f"{peak.max_time}), and was above {settings.disturbed_roti_tecu_min:g} in "
            f"{total['disturbed_windows']:,} of {total['roti_windows']:,} five-minute windows"
        )
    else:
        lines.append(
            f"there is no ROTI: it needs {settings.least_steps} steps of 30 s in five minutes, "
            f"from a satellite above {settings.min_elevation_deg:g}°"
        )
    if table["max_aatr_tecu_min"].notna().any():
        peak = table.iloc[np.nanargmax(table["max_aatr_tecu_min"])]
        lines.append(f"AATR reached {peak.max_aatr_tecu_min:.2f} TECU/min ({peak.aatr_station} from {peak.aatr_time})")
    else:
        lines.append(f"there is no AATR: it needs {settings.least_steps} steps with an elevation in five minutes")
    if total["broken_windows"]:
        lines[-1] += (
            f"; arcs were broken in {total['broken_windows']:,} of {total['windows']:,} windows, "
            "where the indices may be too low"
        )
    return lines


DISTURBANCE = Analysis(
    name="disturbance",
    version=2,
    oldest_partials=1,
    settings=DisturbanceSettings,
    scope=Scope.NETWORK_BLOCK,
    columns=COLUMNS,
    map=_map,
    finish=_finish,
    tables={"disturbance": daily_table},
    headline=_headline,
    needs="a sample above its elevation limit, outside the exclusions",
    margin_s=lambda _: MARGIN_S,
)
