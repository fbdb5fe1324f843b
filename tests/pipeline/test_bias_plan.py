"""What headers, file names and products do to a run's biases."""

from datetime import datetime

import pandas as pd
import pytest

from iono_pipeline.simulation.scenario import TRUE_DELAYS, Scenario, simulate
from tests.support.rinex import DCB
from tests.support.storms import SITES, files, text

END = b"END OF HEADER\n"


def simulated(folder, cross_correlator):
    """Two C1 receivers for four hours around a midnight, with DCB files."""
    options = {"receivers": 1, "storm": 0, "ca_code": True, "cross_correlating": True, "affected": (cross_correlator,)}
    simulate(Scenario(SITES[:2], datetime(2003, 10, 29, 22), 4, 30, **options), folder)
    return folder


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("mixed"), "AAA1")


@pytest.fixture(scope="module")
def mixed_store(run, mixed):
    return run([mixed / "rinex", *mixed.glob("*.DCB")], only=["prediction"]).store


def scatter_between_satellites_m(truth, folder):
    """A P1-C1 bias that is wrongly applied, or wrongly left out, makes it about 0.6 m."""
    both = truth.merge(pd.read_parquet(folder / TRUE_DELAYS), on=["time", "station", "satellite"])
    both = both[both["sigma_m"] < 0.2]
    return (both["slant_delay_m_x"] - both["slant_delay_m_y"]).groupby(both["satellite"]).median().std()


def reason(store, name):
    table = store.table("files")
    return " ".join(table["reason"][table["file"].str.contains(name)])


def test_a_cross_correlator_takes_no_p1_c1_while_its_neighbour_does(mixed, mixed_store):
    for station in ("AAA1", "BBB1"):
        assert scatter_between_satellites_m(mixed_store.table("truth").query(f"station == '{station}'"), mixed) < 0.25
    assert "cross-correlates" in reason(mixed_store, "AAA1")
    assert "cross-correlates" not in reason(mixed_store, "BBB1")


def test_each_day_lists_the_satellites_and_signals_that_its_own_samples_use(mixed_store):
    truth = mixed_store.table("truth")
    signals = truth["station"].astype(str).map({"AAA1": "C1W-C2W", "BBB1": "C1C-C2W"})
    used = set(zip(truth["time"].dt.strftime("%Y-%m-%d"), truth["satellite"], signals, strict=True))
    listed = mixed_store.table("biases").query("kind == 'satellite'")
    assert set(zip(listed["day"], listed["id"], listed["signals"], strict=True)) == used


def test_a_cross_correlator_that_is_exchanged_leaves_p1_c1_to_its_successor(run, mixed, tmp_path):
    removed, installed = b"> 2003 10 29 22 50", b"> 2003 10 29 22 55"
    (folder := tmp_path / "exchanged").mkdir()
    (folder / "old").write_bytes(text(files(mixed, "AAA1")[0]).partition(removed)[0])
    header, _, body = text(files(simulated(tmp_path, "BBB1"), "AAA1")[0]).partition(END)
    header = header.replace(b"AAA1" + b" " * 16 + b"SIM", b"OTHER" + b" " * 15 + b"SIM")
    (folder / "new").write_bytes(header + END + body[body.index(installed) :])
    store = run([folder, *files(mixed, "BRDC"), *mixed.glob("*.DCB")], only=["prediction"]).store
    truth, listed = store.table("truth"), store.table("biases").query("kind == 'satellite'")
    for name, signals in (("old", "C1W-C2W"), ("new", "C1C-C2W")):
        seen = set(truth["satellite"][truth["source"].str.startswith(name)])
        assert set(listed["id"][listed["signals"] == signals]) == seen != set()


@pytest.mark.parametrize(
    ("marker", "file_name", "offset_ns", "source"),
    [
        ("PARK", "roof.obs", 0, "dcb"),
        ("PARK00USA", "roof.obs", 0, "dcb"),
        ("Parking roof", "park3020.03o", 0, "dcb"),
        ("Parking roof", "roof.obs", 0, "estimated (dcb rejected: id in doubt)"),
        ("", "parking.obs", 0, "estimated (dcb rejected: id in doubt)"),
        ("PARK", "roof.obs", 20, "estimated (dcb rejected: contradicted)"),
    ],
)
def test_a_published_receiver_bias_needs_a_stated_id_and_the_datas_consent(
    run, mixed, mixed_store, tmp_path, marker, file_name, offset_ns, source
):
    sound_ns = mixed_store.table("biases").query("id == 'AAA1'")["bias_ns"].mean()
    heading = DCB.partition("G05")[0].replace("P1-C1", "P1-P2")
    (tmp_path / "product").write_text(f"{heading}G     PARK 00000M000    {sound_ns + offset_ns:11.3f}       0.020\n")
    named = text(files(mixed, "AAA1")[0]).replace(b"AAA1".ljust(60), marker.encode().ljust(60))
    (tmp_path / file_name).write_bytes(named)
    store = run([tmp_path, *files(mixed, "BRDC")], only=["prediction"]).store
    (found,) = store.table("biases").query("id == 'PARK'").itertuples()
    assert (found.source, found.bias_ns) == (source, pytest.approx(sound_ns, abs=3))
    for name in (file_name, "product$"):
        assert ("was replaced on 2003-10-29" in reason(store, name)) == (source != "dcb")
