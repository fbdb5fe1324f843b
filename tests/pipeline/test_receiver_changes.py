"""Receivers that change in mid-day, and losses that must not go unsaid."""

import numpy as np
import pandas as pd
import pytest

from iono_pipeline.simulation.scenario import TRUE_DELAYS
from tests.support.rinex import record
from tests.support.storms import files, text

END = b"END OF HEADER\n"


def split(storm, receiver="BBB1"):
    """The header and the epochs of two hours."""
    header, _, body = text(files(storm, receiver)[0]).partition(END)
    return header + END, [b">" + epoch for epoch in body.split(b">")[1:]]


@pytest.mark.parametrize("slow_first", [False, True])
def test_each_stretch_counts_at_its_own_interval(run, storm, tmp_path, slow_first):
    header, epochs = split(storm)
    halves = (epochs[:120:2], epochs[120:]) if slow_first else (epochs[:120], epochs[120::2])
    (tmp_path / "mixed").write_bytes(header + b"".join(halves[0] + halves[1]))
    store = run([tmp_path, *files(storm, "BRDC")]).store
    quality, samples = (
        store.table("quality").iloc[0],
        store.table("bounds").set_index(["model", "horizon_s"])["samples"],
    )
    assert quality["dropped_short_arc"] + quality["dropped_stray_time"] < 5
    for model in ("hold", "linear"):
        assert samples[model, 30] / samples[model, 60] == pytest.approx(2 / 3, abs=0.05)
        assert samples[model, 240] / samples[model, 60] == pytest.approx(1 / 3, abs=0.05)


def test_an_exchanged_receiver_has_a_bias_of_its_own(run, storm, tmp_path):
    header, epochs = split(storm)
    lines = b"".join(epochs[120:]).splitlines(keepends=True)
    later = b"".join(x if x[:1] == b">" else x[:35] + b"%14.3f" % (float(x[35:49]) + 6) + x[49:] for x in lines)
    (tmp_path / "old").write_bytes(header + b"".join(epochs[:121]))
    (tmp_path / "new").write_bytes(header.replace(b"BBB1" + b" " * 16 + b"SIM", b"OTHER" + b" " * 15 + b"SIM") + later)
    store = run([tmp_path, *files(storm, "BRDC", "CCC1")]).store
    biases_ns = store.table("biases").query("day == '2003-10-29'").set_index("id")["bias_ns"]
    assert biases_ns["BBB1"] - biases_ns["BBB1/2"] == pytest.approx(6 / 0.2998, abs=2)
    both = (
        store.table("truth")
        .query("station == 'BBB1'")
        .merge(pd.read_parquet(storm / TRUE_DELAYS), on=["time", "station", "satellite"])
    )
    assert np.median(np.abs(both["slant_delay_m_x"] - both["slant_delay_m_y"])) < 2


def test_a_satellite_without_an_orbit_an_early_end_and_a_replaced_event_are_named(iono, scheduler, storm, tmp_path):
    header, epochs = split(storm)
    satellite = epochs[0].splitlines()[1][:3]
    stated = record("  2003    10    29    23    59   30.0000000     GPS", "TIME OF LAST OBS").encode()
    (folder := tmp_path / "day").mkdir()
    (folder / "obs").write_bytes(header.replace(b"\n", b"\n" + stated, 1) + b"".join(epochs[:100]))
    (folder / "nav").write_bytes(text(files(storm, "BRDC")[0]).replace(b"\n" + satellite, b"\nS20"))
    options = ("--out", tmp_path / "store", "--scheduler", scheduler, "--event", "day")
    assert f"lack of an orbit: {satellite.decode()}" in iono("run", folder, *options).out
    assert f"had no orbit: {satellite.decode()}" in iono("status", tmp_path / "store").out
    assert "it may be cut short" in iono("export", tmp_path / "store", "files").out
    assert "drops its BBB1" in iono("run", *files(storm, "CCC1", "BRDC"), *options).err


def test_a_brief_second_receiver_costs_nothing_unless_only_voted_samples_count(run, storm, tmp_path):
    header, epochs = split(storm, "BBB2")
    (tmp_path / "brief").write_bytes(header + b"".join(epochs[:30]))
    alone = [files(storm, "BBB1")[0], *files(storm, "BRDC")]
    both = run([tmp_path, *alone])
    assert (both.skipped_files, both.samples) == ((), run(alone).samples)
    (lost,) = run([tmp_path, *alone], settings={"voting.keep_lone_samples": False}).skipped_files
    assert ("BBB1" in lost.file, lost.status, "lost_alone" in lost.reason) == (True, "partial", True)


def test_a_new_event_with_one_analysis_keeps_the_global_product_of_the_others(run, storm, tmp_path):
    first = run(files(storm, "BBB1", "BRDC"), tmp_path, event="one").store.table("bounds")
    store = run(files(storm, "CCC1", "BRDC"), tmp_path, event="two", only=["decorrelation"]).store
    assert store.table("bounds")["samples"][0] > first["samples"][0]
