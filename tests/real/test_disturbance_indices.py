import pytest

from benchmarks.real_data import BELE, EQUATOR_GPS_ORBITS

pytestmark = pytest.mark.usefixtures("data")


def test_the_bubbles_of_bele_stand_out_from_its_daytime_in_both_indices(run):
    """Local time is three hours behind, so the sun is up from 09 to 21 h."""
    store = run([BELE, EQUATOR_GPS_ORBITS], only=["disturbance"]).store
    roti, aatr = store.table("roti").query("elevation_deg >= 20"), store.table("aatr").query("window_s == 300")

    def night_and_day(table, column):
        hour = table["time"].dt.hour
        return table.loc[(hour >= 23) | (hour < 2), column].dropna(), table.loc[hour.between(9, 20), column].dropna()

    night, day = night_and_day(roti, "roti_tecu_min")
    assert night.median() > 10 * day.median()
    assert ((night > 0.5).mean() > 0.5, (day > 0.5).sum()) == (True, 0)
    night, day = night_and_day(aatr, "aatr_tecu_min")
    assert night.median() > 3 * day.median()
    assert night.median() > 2 * day.max()


def test_a_quiet_day_is_quiet_in_both_indices(data, run):
    (day,) = run(data / "net-netherlands-2021-001", only=["disturbance"]).store.table("disturbance").itertuples()
    assert (day.roti_windows > 10_000, day.disturbed_windows) == (True, 0)
    assert day.max_aatr_tecu_min < 0.2
