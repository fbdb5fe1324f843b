import numpy as np
import pytest

from iono_pipeline.gnss.geometry import unit_vectors
from iono_pipeline.sbas.mask import ABSENT, Mask
from iono_pipeline.sbas.message import GIVE_M, GIVE_VARIANCE_M2, NOT_MONITORED, Broadcast
from iono_pipeline.sbas.user import correct

WORLD = Mask.world()


def sent(points):
    """`points` gives the delay and GIVE indicator of each monitored place."""
    delay_m, indicator = np.full((1, len(WORLD)), np.nan), np.full((1, len(WORLD)), NOT_MONITORED)
    for place, values in points.items():
        (point,) = WORLD.find(*np.array([place]).T)
        assert point != ABSENT
        delay_m[0, point], indicator[0, point] = values
    return Broadcast(np.zeros(1), WORLD, delay_m, indicator)


def masked(broadcast, points=None):
    """With a mask of only these points, or else of the monitored ones."""
    points = broadcast.monitored[0] if points is None else points
    columns = broadcast.delay_m[:, points], broadcast.give_indicator[:, points]
    return Broadcast(broadcast.time_s, broadcast.mask.take(points), *columns)


def at(broadcast, latitude_deg, longitude_deg):
    latitude_deg, longitude_deg = np.atleast_1d(latitude_deg, longitude_deg)
    return correct(broadcast, np.zeros(len(latitude_deg), int), latitude_deg, longitude_deg)


def everywhere(delay_m):
    return Broadcast(np.zeros(1), WORLD, delay_m[None], np.zeros((1, len(WORLD)), int))


CELL = {(40, -100): (1, 0), (40, -95): (2, 3), (45, -95): (4, 7), (45, -100): (8, 11)}


def test_the_rows_have_the_standards_spacing():
    rows, counts = np.unique(np.abs(WORLD.latitude_deg), return_counts=True)
    expected = {0: 72} | dict.fromkeys(range(5, 65, 5), 144) | {65: 72, 70: 72, 75: 72, 85: 24}
    assert dict(zip(rows, counts, strict=True)) == expected


def test_a_mask_reaches_across_the_date_line():
    mask = Mask.around(unit_vectors(np.array([0.0]), np.array([179.0])), np.radians(6.05))
    places = set(zip(mask.latitude_deg, mask.longitude_deg, strict=True))
    assert places == {(0, 175), (0, -180), (0, -175), (5, -180), (-5, -180)}


def test_four_corners_weigh_delays_and_variances_alike():
    found, weights = at(sent(CELL), 41, -98), np.array([0.6 * 0.8, 0.4 * 0.8, 0.4 * 0.2, 0.6 * 0.2])
    assert found.delay_m[0] == pytest.approx(weights @ [1, 2, 4, 8])
    assert found.sigma_m[0] ** 2 == pytest.approx(weights @ [0.0084, 0.1331, 0.5322, 1.8709])


@pytest.mark.parametrize("missing", range(4))
def test_three_corners_serve_their_triangle_and_no_more(missing):
    places = list(CELL)
    right, one, other = (places[(missing + step) % 4] for step in (2, 1, 3))
    broadcast = sent({place: CELL[place] for place in (right, one, other)})

    def place(x, y):
        return (1 - x - y) * np.array(right) + x * np.array(one) + y * np.array(other)

    expected_m = 0.5 * CELL[right][0] + 0.2 * CELL[one][0] + 0.3 * CELL[other][0]
    assert at(broadcast, *place(0.2, 0.3)).delay_m[0] == pytest.approx(expected_m)
    assert at(broadcast, *place(0.6, 0.5)).not_monitored[0]


@pytest.mark.parametrize(("south", "west"), [(40, -100), (35, -100), (40, -105), (35, -105)])
def test_a_ten_degree_cell_stands_in_only_when_the_mask_lacks_the_small_one(south, west):
    wide = {(south + up, west + across): (up + across / 10, 0) for up in (0, 10) for across in (0, 10)}
    assert at(masked(sent(wide)), 41, -98).delay_m[0] == pytest.approx(41 - south + (-98 - west) / 10)
    assert at(masked(sent(wide | CELL)), 41, -98).delay_m[0] == at(sent(CELL), 41, -98).delay_m[0]
    assert at(sent(wide), 41, -98).not_monitored[0]


def test_a_filled_mask_serves_users_as_that_of_the_world_does():
    rng = np.random.default_rng(0)
    monitored = rng.random(len(WORLD)) < 0.4
    whole = Broadcast.quantised(np.zeros(1), WORLD, *np.where(monitored, rng.random((2, 1, len(WORLD))), np.nan))
    filled = WORLD.take(monitored).filled()
    places = rng.uniform(-90, 90, 20_000), rng.uniform(-180, 180, 20_000)
    expected_m = at(whole, *places).delay_m
    assert len(filled) < len(WORLD)
    assert np.isfinite(at(masked(whole), *places).delay_m).sum() > 2 * np.isfinite(expected_m).sum()
    found = at(masked(whole, WORLD.find(filled.latitude_deg, filled.longitude_deg)), *places)
    np.testing.assert_allclose(found.delay_m, expected_m)


def test_cells_are_ten_degrees_wide_beyond_sixty():
    cell = {(60, 170): (0, 0), (60, -180): (10, 0), (65, 170): (0, 0), (65, -180): (10, 0), (60, 175): (50, 0)}
    assert at(sent(cell), 62, 177).delay_m[0] == pytest.approx(7)


def test_one_corner_that_is_not_to_be_used_leaves_no_correction():
    found = at(sent(CELL | {(45, -95): (63.875, 7)}), 40.1, -99.9)
    assert (found.do_not_use[0], found.not_monitored[0]) == (True, False)
    assert np.isnan([found.delay_m, found.sigma_m]).all()


def test_a_smooth_field_comes_back_everywhere_on_earth():
    rng, tilt = np.random.default_rng(0), np.array([1.0, -2.0, 0.5])
    latitude_deg = np.append(rng.uniform(-90, 90, 20_000), [90, -90, 85, -85, 75, -75, 60, -60])
    longitude_deg = np.append(rng.uniform(-180, 180, 20_000), [180, -180] * 4)
    found = at(everywhere(5 + WORLD.direction @ tilt), latitude_deg, longitude_deg)
    error_m = np.abs(found.delay_m - 5 - unit_vectors(latitude_deg, longitude_deg) @ tilt)
    assert error_m[np.abs(latitude_deg) < 85].max() < 0.012
    assert error_m.max() < 0.06  # the cap's chords cut a circle of 5°
    assert found.sigma_m == pytest.approx(np.sqrt(0.0084))


def test_delays_go_to_the_nearest_step_and_beyond_the_last_are_not_to_be_used():
    delay_m = np.array([[-1, 0.06, 0.07, 63.8, 63.82, np.nan]])
    broadcast = Broadcast.quantised(np.zeros(1), WORLD.take(slice(6)), delay_m, np.ones((1, 6)))
    np.testing.assert_array_equal(broadcast.delay_m[0], [0, 0, 0.125, 63.75, 63.875, np.nan])
    assert broadcast.monitored[0].tolist() == [True] * 5 + [False]


def test_a_variance_is_never_rounded_down():
    variance_m2 = np.array([[0, 0.0084, 0.0085, 3.4, 187.0826, 188, np.nan]])
    broadcast = Broadcast.quantised(np.zeros(1), WORLD.take(slice(7)), np.ones((1, 7)), variance_m2)
    assert broadcast.give_indicator[0].tolist() == [0, 0, 1, 13, 14, 14, 15]
    assert broadcast.do_not_use[0].tolist() == [False] * 5 + [True, False]
    assert GIVE_VARIANCE_M2[:15] == pytest.approx((GIVE_M[:15] / 3.29) ** 2, rel=0.011)
