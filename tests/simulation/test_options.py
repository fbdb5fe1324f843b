"""Each option of the simulator, read back from its files and compared with the same simulation without it."""

from dataclasses import fields, replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from iono_pipeline.errors import UsageError
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.gnss.signals import L1_HZ, L2_HZ, LIGHT_M_S, SATELLITE_NAMES, delay_scale
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.simulation.scenario import Scenario, simulate
from tests.support.storms import SITES, files, parsed, text

L5_HZ = 1176.45e6
PER_SECOND = {"C1W": LIGHT_M_S, "L1C": L1_HZ, "C2W": LIGHT_M_S, "L2W": L2_HZ, "C5Q": LIGHT_M_S, "L5Q": L5_HZ}
STEEP = Scenario(
    SITES[:1],
    hours=2,
    interval_s=30,
    receivers=2,
    errors="none",
    faulty=False,
    front_height_m=12,
    front_width_km=25,
    third_carrier=True,
)


class Simulation:
    """The first receiver's values and flags, and the true delays, by satellite and true time."""

    def __init__(self, folder, **options):
        simulate(replace(STEEP, **options), folder)
        self.folder = folder
        (site,) = parsed(files(folder, "AAA1")[0].read_bytes()).sites
        table, self.receiver_type = site.observations["G"], site.receiver_type
        true_s = np.rint(table.time_s / 30) * 30
        index = pd.MultiIndex.from_arrays([SATELLITE_NAMES[table.satellite], to_datetime64(true_s)])
        self.values = pd.DataFrame(table.values, index, table.codes).sort_index()
        self.flags = pd.DataFrame(table.flags, index, table.codes).sort_index()
        self.tag_error_s = pd.Series(table.time_s - true_s, index).sort_index()
        truth = pd.read_parquet(folder / "true-delays.parquet").set_index(["satellite", "time"])
        self.delay_m = truth["slant_delay_m"].rename_axis([None, None])

    def faults(self, kind):
        return pd.read_parquet(self.folder / "true-faults.parquet").query("receiver == 'AAA1' and kind == @kind")

    def jumps(self, plain):
        """The cycles by which each carrier jumps at each row, beyond what it does in `plain`."""
        extra = (self.values - plain.values).reindex(self.values.index)[["L1C", "L2W", "L5Q"]]
        return extra.groupby(level=0).ffill().fillna(0).groupby(level=0).diff().fillna(0).round(2)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return Simulation(tmp_path_factory.mktemp("plain"))


def test_l2_is_lost_at_steep_rates_and_comes_back_flagged_with_a_new_ambiguity_while_the_others_hold(plain, tmp_path):
    lossy = Simulation(tmp_path, lock_loss_mm_s=15)
    others = ["C1W", "L1C", "C5Q", "L5Q"]
    pd.testing.assert_frame_equal(lossy.values[others], plain.values[others])
    pd.testing.assert_frame_equal(lossy.flags[others], plain.flags[others])
    absent = lossy.values["L2W"].isna()
    assert absent.equals(lossy.values["C2W"].isna())
    steep = (plain.delay_m.groupby(level=0).diff().abs() / 30 > 0.015).reindex(absent.index)
    assert absent[steep].mean() > 0.6

    losses, listed = lossy.faults("lock_loss"), pd.Series(False, absent.index)
    for loss in losses.itertuples():
        listed.loc[loss.satellite, loss.start : loss.end - pd.Timedelta(seconds=1)] = True
    assert listed.equals(absent)
    since_last_s = (losses["start"] - losses.groupby("satellite")["end"].shift()).dt.total_seconds()
    at_steep_step = steep[list(zip(losses["satellite"], losses["start"], strict=True))].to_numpy()
    assert (at_steep_step | (since_last_s < 300)).all()
    assert (since_last_s < 300).sum() >= 5

    back = losses.query("flagged").set_index(["satellite", "end"])
    jumps = lossy.jumps(plain)["L2W"]
    assert jumps[jumps != 0].to_dict() == back["l2_cycles"].to_dict()
    assert (lossy.flags.loc[back.index, "L2W"] == 1).all()


@pytest.mark.parametrize("length_s", [60, 200])
def test_losses_last_as_long_as_asked(tmp_path, length_s):
    losses = Simulation(tmp_path, lock_loss_mm_s=1, lock_loss_s=length_s).faults("lock_loss")
    assert (losses["end"] - losses["start"]).dt.total_seconds().median() == pytest.approx(length_s + 15, abs=30)


def test_a_loss_of_no_length_shows_only_as_a_flag_and_a_new_ambiguity(plain, tmp_path):
    lossy = Simulation(tmp_path, lock_loss_mm_s=15, lock_loss_s=0)
    assert (len(lossy.values), lossy.values.isna().sum().sum()) == (len(plain.values), 0)
    jumped = lossy.jumps(plain)["L2W"] != 0
    assert jumped.sum() == len(lossy.faults("lock_loss")) > 10
    assert (lossy.flags["L2W"][jumped] == 1).all()


def test_all_carriers_can_be_lost_together(plain, tmp_path):
    lossy = Simulation(tmp_path, lock_loss_mm_s=15, lose_all_carriers=True)
    back = lossy.faults("lock_loss").query("flagged").set_index(["satellite", "end"])
    assert len(back) > 5
    assert lossy.values.notna().all(axis=None)
    assert not lossy.values.index.isin(back.set_index("start", append=True).index.droplevel("end")).any()
    jumps = lossy.jumps(plain)
    assert jumps.index[(jumps != 0).all(axis=1)].tolist() == back.index.tolist()
    assert (lossy.flags.loc[back.index, ["L1C", "L2W", "L5Q"]] == 1).all(axis=None)


@pytest.mark.parametrize(("drift_ppm", "offset_ms"), [(1, 0), (-1, 0), (0, 188), (10, -300)])
def test_tags_code_and_carrier_all_show_the_clock(plain, tmp_path, drift_ppm, offset_ms):
    clocked = Simulation(tmp_path, clock_drift_ppm=drift_ppm, clock_offset_ms=offset_ms)
    elapsed_s = (plain.values.index.get_level_values(1) - STEEP.start).total_seconds().to_numpy()
    error_s = offset_ms / 1e3 + drift_ppm / 1e6 * elapsed_s
    np.testing.assert_allclose(clocked.tag_error_s, error_s, rtol=0, atol=2e-7)
    for code, per_second in PER_SECOND.items():
        np.testing.assert_allclose(clocked.values[code] - plain.values[code], error_s * per_second, rtol=0, atol=0.002)


def test_a_restart_costs_a_minute_and_moves_the_clock_to_another_fraction_of_a_second(plain, tmp_path):
    restarted = Simulation(tmp_path, restarts=3)
    restarts, error_s = restarted.faults("restart"), restarted.tag_error_s.groupby(level=1).first()
    assert (restarts["end"] - restarts["start"]).dt.total_seconds().tolist() == [60] * 3
    change_s = error_s.diff().abs().dropna()
    assert change_s.index[change_s > 0.099].tolist() == change_s.index[change_s > 1e-6].tolist()
    assert change_s.index[change_s > 0.099].tolist() == restarts["end"].tolist()
    shown_s = (restarted.values["C1W"] - plain.values["C1W"]).dropna() / LIGHT_M_S
    np.testing.assert_allclose(shown_s, restarted.tag_error_s, rtol=0, atol=2e-7)
    first = restarted.flags.index.get_level_values(1).isin(restarts["end"])
    assert (restarted.flags.loc[first, ["L1C", "L2W", "L5Q"]] == 1).all(axis=None)


def test_hard_slips_come_at_their_rate_unflagged_and_barely_move_the_ionosphere_free_carrier(plain, tmp_path):
    slipped = Simulation(tmp_path, hard_slips_per_hour=10)
    slips = slipped.faults("hard_slip").set_index(["satellite", "start"])
    assert len(slips) == pytest.approx(10 * len(plain.values) / 120, rel=0.2)
    pd.testing.assert_frame_equal(slipped.flags, plain.flags)
    jumps = slipped.jumps(plain)
    jumps = jumps[(jumps != 0).any(axis=1)]
    assert jumps.index.tolist() == slips.index.tolist()
    assert jumps.to_numpy().tolist() == [[one.l1_cycles, one.l2_cycles, 0] for one in slips.itertuples()]
    assert {(3, 4), (-3, -4), (7, 9), (-7, -9)} <= set(zip(jumps["L1C"], jumps["L2W"], strict=True))
    free_m = LIGHT_M_S * (L1_HZ * jumps["L1C"] - L2_HZ * jumps["L2W"]) / (L1_HZ**2 - L2_HZ**2)
    assert free_m.abs().max() < 0.06


def test_the_list_of_faults_explains_every_false_step_of_the_carriers(tmp_path):
    slipped = Simulation(tmp_path, hard_slips_per_hour=2, lock_loss_mm_s=15)
    carriers_m = slipped.values["L1C"] * LIGHT_M_S / L1_HZ - slipped.values["L2W"] * LIGHT_M_S / L2_HZ
    false_m = (carriers_m * delay_scale(L1_HZ, L2_HZ) - slipped.delay_m).dropna().groupby(level=0).diff().fillna(0)
    faults = pd.concat(map(slipped.faults, ["slip", "hard_slip", "lock_loss"]))
    assert faults["kind"].nunique() == 3
    cycles = faults.groupby(["satellite", "end"])[["l1_cycles", "l2_cycles"]].sum().astype(float)
    listed_m = (cycles["l1_cycles"] / L1_HZ - cycles["l2_cycles"] / L2_HZ) * LIGHT_M_S * delay_scale(L1_HZ, L2_HZ)
    np.testing.assert_allclose(false_m, listed_m.reindex(false_m.index, fill_value=0), rtol=0, atol=0.002)


def test_the_third_carrier_measures_the_true_delay_and_changes_no_other_signal(tmp_path):
    with_l5 = Simulation(tmp_path / "with", errors="realistic")
    without = Simulation(tmp_path / "without", errors="realistic", third_carrier=False)
    pd.testing.assert_frame_equal(with_l5.values.drop(columns=["C5Q", "L5Q"]), without.values)
    values, scale = with_l5.values, delay_scale(L1_HZ, L5_HZ)
    carriers_m = values["L1C"] * LIGHT_M_S / L1_HZ - values["L5Q"] * LIGHT_M_S / L5_HZ
    step_error_m = (scale * carriers_m - with_l5.delay_m).groupby(level=0).diff()
    assert step_error_m.abs().quantile(0.99) < 0.02
    code_error_m = (scale * (values["C5Q"] - values["C1W"]) - with_l5.delay_m).dropna()
    assert 0.1 < (code_error_m - code_error_m.groupby(level=0).transform("mean")).std() < 0.7


def published_m(folder, name):
    biases = parsed((folder / "biases" / name).read_bytes()).biases
    return pd.Series(biases.bias_ns * 1e-9 * LIGHT_M_S, biases.owner)


@pytest.mark.parametrize("cross_correlating", [False, True])
def test_c1_has_the_published_bias_which_cancels_only_in_a_cross_correlators_pair(plain, tmp_path, cross_correlating):
    logged = Simulation(tmp_path, ca_code=not cross_correlating, cross_correlating=cross_correlating)
    assert logged.receiver_type == ("ROGUE SNR-8000" if cross_correlating else "SIMULATED")
    satellites = plain.values.index.get_level_values(0)
    p1_c1_m = published_m(tmp_path, "P1C10310.DCB")[satellites].to_numpy()
    assert p1_c1_m.std() > 0.2
    np.testing.assert_allclose(plain.values["C1W"] - logged.values["C1C"], p1_c1_m, rtol=0, atol=0.002)
    pair_m = logged.values["C2W"] - logged.values["C1C"]
    if not cross_correlating:
        pair_m -= p1_c1_m
    pair_m += published_m(tmp_path, "P1P20310.DCB")[satellites].to_numpy()
    receiver_bias_m = (pair_m - plain.delay_m / delay_scale(L1_HZ, L2_HZ)).dropna()
    assert np.ptp(receiver_bias_m) < 0.005


def test_only_the_affected_receivers_get_the_faults(plain, tmp_path):
    faults = {"lock_loss_mm_s": 15, "hard_slips_per_hour": 5, "restarts": 1, "cross_correlating": True}
    simulate(replace(STEEP, affected=["AAA2"], clock_drift_ppm=1, **faults), tmp_path)
    same = [text(files(tmp_path, name)[0]) == text(files(plain.folder, name)[0]) for name in ("AAA1", "AAA2")]
    assert same == [True, False]


def test_the_front_has_its_height_width_speed_and_heading():
    eastward = replace(STEEP, front_height_m=10, front_width_km=40, front_speed_m_s=500, front_heading_deg=90)
    ionosphere, no_front = eastward.ionosphere, replace(eastward, front_height_m=0).ionosphere
    east_km, centre = np.arange(-200, 200, 0.1), ionosphere.centre
    longitude_deg = centre.longitude_deg + np.degrees(east_km / EARTH_RADIUS_KM / np.cos(np.radians(40)))
    for elapsed_s in (0, 100):
        where = np.array(centre.latitude_deg), longitude_deg, np.array(ionosphere.peak_s + elapsed_s)
        front_m = ionosphere.vertical_delay_m(*where) - no_front.vertical_delay_m(*where)
        gradient_m_km = np.gradient(front_m, east_km)
        assert (np.ptp(front_m), gradient_m_km.max()) == pytest.approx((10, 10 / 40), rel=0.01)
        assert east_km[gradient_m_km.argmax()] == pytest.approx(0.5 * elapsed_s, abs=0.2)


def test_a_slow_clock_at_midnight_leaves_each_epoch_in_its_own_days_file(tmp_path):
    simulate(replace(STEEP, start=datetime(2003, 10, 30), hours=0.1, clock_offset_ms=-200), tmp_path)
    (path,) = files(tmp_path, "AAA1")
    assert b"\n> 2003 10 29 23 59 59.8000000" in text(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"affected": ["AAA3"]}, "no receiver 'AAA3'"),
        ({"front_width_km": 0}, "front-width-km is 0"),
        ({"lock_loss_mm_s": float("nan")}, "lock-loss-mm-s is nan"),
        ({"lose_all_carriers": True}, "needs lock-loss-mm-s"),
        ({"clock_drift_ppm": -100}, "RINEX cannot hold"),
        ({"restarts": 30}, "under five minutes"),
    ],
)
def test_an_impossible_option_is_named(options, message):
    with pytest.raises(UsageError, match=message):
        replace(STEEP, **options)


def test_the_command_passes_on_every_option_and_has_the_same_defaults(iono, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr("iono_pipeline.simulation.scenario.simulate", lambda scenario, *_: asked.append(scenario))
    (tmp_path / "sites.csv").write_text("site,latitude_deg,longitude_deg\nAAA,40,-100\n")
    command = ["simulate", "--out", tmp_path, "--sites", tmp_path / "sites.csv"]
    options = {field.name: field for field in fields(Scenario) if field.kw_only and field.name != "affected"}
    switches = {name: True for name, field in options.items() if field.type is bool}
    numbers = {name: number for number, name in enumerate(options, 2) if name not in switches}
    flags = [f"--{name.replace('_', '-')}" for name in switches]
    flags += [f"--{name.replace('_', '-')}={number}" for name, number in numbers.items()]
    assert (iono(*command).status, iono(*command, *flags, "--affected", "aaa2").status) == (0, 0)
    sites = asked[0].sites
    assert asked == [Scenario(sites, affected=[]), Scenario(sites, affected=["AAA2"], **switches, **numbers)]
