"""Small stores for cubes, and the check that a cube holds a truth table."""

import numpy as np
import pandas as pd


def write_delays(folder, station, start, interval_s=30, satellites=("G05", "G28"), level_m=3.0, epochs=40):
    """A table of processed delays, in which every sample has a value of its own."""
    times = pd.date_range(start, periods=epochs, freq=pd.Timedelta(seconds=interval_s))
    table = pd.MultiIndex.from_product([satellites, times], names=["satellite", "time"]).to_frame(index=False)
    table = table.assign(station=station, elevation_deg=45.0, slant_delay_m=level_m + np.arange(len(table)) / 1000)
    folder.mkdir(exist_ok=True)
    table.to_csv(folder / f"{station}-{times[0]:%Y%m%d%H}.csv", index=False)


def assert_holds(cube, sources, table):
    """Every sample of the table is in its cell with its values and its file, and every other cell is NaN."""
    cell = tuple(cube.indexes[axis].get_indexer(table[axis]) for axis in ("station", "time", "satellite"))
    assert min(index.min() for index in cell) >= 0
    assert cube.indexes["time"].is_monotonic_increasing
    assert cube.indexes["time"].is_unique
    assert set(cube.data_vars) == set(table) - {"station", "time", "satellite", "simulated", "time_scale"}
    for name in cube.data_vars:
        values = cube[name].values
        assert np.isfinite(values).sum() == table[name].count(), name
        if name == "source":
            keys = zip(table["station"], table["time"].dt.strftime("%Y-%m-%d"), values[cell].astype(int), strict=True)
            files = sources.set_index(["station", "day", "source"])["file"].to_dict()
            assert [files[key] for key in keys] == list(table["source"])
        else:
            np.testing.assert_allclose(values[cell], table[name], rtol=1e-14, err_msg=name)
    assert sources["samples"].sum() == len(table)
