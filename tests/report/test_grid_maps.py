import numpy as np
import pytest

from iono_pipeline.analyses.grid.figures import opening_epoch
from iono_pipeline.analyses.grid.pierce_map import pierce_frame
from iono_pipeline.charts.maps import Extent
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.products.selection import Selection
from iono_pipeline.report.chapters import StoredSubject
from iono_pipeline.store.history import History
from tests.support.fields import START_S
from tests.support.network import PLACES, block_of, mapped, stations

EXTENT = Extent(-125, -70, 20, 60)


def frame_of(truths):
    return pierce_frame("", [mapped("grid", block_of(truths)).detail], START_S, EXTENT)


def test_each_pierce_point_has_a_line_towards_its_station_over_contours_of_its_delay():
    frame = frame_of(stations(field=lambda latitude_deg, *_: latitude_deg / 10, hours=0.05, noise_m=0))
    lines, points = frame.series
    drawn = np.diff((lines.y + 1j * lines.x).reshape(-1, 3)[:, :2])[:, 0]
    home = np.array([complex(*PLACES[int(track["station"][1:])]) for track in points.tracks]) - (
        points.y + 1j * points.x
    )
    assert np.abs(np.angle(drawn / home, deg=True)).max() < 10
    assert np.corrcoef(np.abs(drawn), np.abs(home))[0, 1] > 0.8
    rows, _ = np.nonzero(np.isfinite(frame.cells.values))
    assert frame.cells.values[np.isfinite(frame.cells.values)] == pytest.approx(2 + (rows + 0.5) / 8, abs=0.01)


def test_two_pierce_points_are_drawn_without_contours():
    truths = stations(PLACES[:2], hours=0.05)
    for one in truths:
        one.samples.sigma_m[1:] = 9
    frame = frame_of(truths)
    assert len(frame.series[1].x) == 2
    assert np.isnan(frame.cells.values).all()


def test_maps_open_on_the_most_irregular_epoch_that_still_has_most_of_its_grid():
    delay_m = np.ones((3, 2, 2))
    delay_m[1, 0, 0] = delay_m[2, 0] = delay_m[2, 1, 0] = np.nan
    assert opening_epoch(delay_m, np.arange(12.0).reshape(3, 2, 2)) == 1


@pytest.mark.parametrize("fastest", ["2003-10-29", "2003-10-30"])
def test_the_day_of_the_fastest_change_is_offered_first(full_run, monkeypatch, fastest):
    rates = full_run.store.table("rates").assign(max_time=f"{fastest}T00:10:00")
    monkeypatch.setattr("iono_pipeline.report.chapters.rates_table", lambda _: rates)
    selection = Selection.of_run(History(full_run.store.url), full_run.id)
    blocks = next(StoredSubject(selection.product("grid"), None, selection, "grid").details_by_day())
    assert iso_time(blocks[0]["time_s"].values[0]).startswith(fastest)
