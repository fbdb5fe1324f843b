import gzip
import os
import shutil
import subprocess
import sys
from pathlib import Path

import hatanaka
import numpy as np
import pandas as pd
import pytest

import iono_pipeline
from iono_pipeline.products.export import write_table
from iono_pipeline.simulation.scenario import TRUE_DELAYS
from tests.support import rinex
from tests.support.storms import FEW, SITES, files, same_tables, text


@pytest.fixture
def copy(storm_run, tmp_path):
    return Path(shutil.copytree(storm_run.store.url, tmp_path / "store"))


def statuses(store):
    table = store.table("files")
    return {Path(file).name: (status, reason) for file, status, reason in table[["file", "status", "reason"]].values}


def test_a_second_run_builds_and_writes_nothing(run, storm, copy):
    def objects():
        return {path: path.stat().st_mtime_ns for path in copy.rglob("*") if path.is_file()}

    before = objects()
    assert run(storm / "rinex", copy, event="storm").built == {}
    assert objects() == before


@pytest.mark.parametrize(
    ("change", "stages"),
    [
        ({"prediction.max_slope_mm_s": 1}, {"partials", "products"}),
        ({"voting.combine": "mean"}, {"crossings", "truth", "partials", "products"}),
        ({"geometry.shell_height_km": 400}, {"truth", "partials", "products"}),
        ({"arcs.min_arc_s": 120}, {"receivers", "biases", "crossings", "truth", "partials", "products"}),
    ],
)
def test_a_changed_setting_redoes_only_what_depends_on_it(run, storm, storm_run, copy, change, stages):
    result = run(storm / "rinex", copy, event="storm", settings=change)
    assert set(result.built) == stages
    assert not all(
        result.store.table(t).equals(storm_run.store.table(t)) for t in ("bounds", "decorrelation", "quality")
    )


def test_a_changed_file_is_noticed_and_a_touched_one_is_only_read(run, storm, tmp_path):
    inputs = [Path(shutil.copy(path, tmp_path)) for path in files(storm, "BBB1", "BRDC")]
    first = run(inputs, tmp_path / "store")
    inputs[0].touch()
    assert run(inputs, tmp_path / "store").built == {"files": 1}
    inputs[0].write_bytes(gzip.compress(text(inputs[0]).partition(b"> 2003 10 29 23 00")[0]))
    assert run(inputs, tmp_path / "store").samples < first.samples


def test_tables_do_not_depend_on_file_order_workers_or_a_main_guard(storm, storm_run, tmp_path):
    inputs = [str(path) for path in np.random.default_rng(0).permutation(files(storm, ""))]
    (script := tmp_path / "script.py").write_text(
        f"import sys, iono_pipeline\n"
        f"iono_pipeline.run({inputs!r}, {str(tmp_path / 'store')!r}, only={FEW}, workers=1)\n"
        "assert 'prefect' not in sys.modules"
    )
    subprocess.run([sys.executable, script], check=True, timeout=300)
    same_tables(iono_pipeline.open_store(tmp_path / "store"), storm_run.store)


def test_no_window_is_lost_and_no_level_jumps_at_midnight(storm_run, storm):
    truth = storm_run.store.table("truth").merge(
        pd.read_parquet(storm / TRUE_DELAYS), on=["time", "station", "satellite"]
    )
    errors_m = (truth["slant_delay_m_x"] - truth["slant_delay_m_y"]).groupby([truth["station"], truth["arc"]]).diff()
    at_midnight = errors_m[truth["time"] == "2003-10-30"]
    assert at_midnight.notna().sum() >= len(at_midnight) - 1 > 20
    assert at_midnight.abs().max() < 0.03
    hold = storm_run.store.table("bounds").query("model == 'hold'").set_index("horizon_s")["samples"]
    lengths = truth.groupby(["station", "arc"]).size()
    assert list(hold) == [(lengths - steps).clip(lower=0).sum() for steps in range(1, 8)]


def test_hourly_pieces_overlaps_copies_and_lying_names_give_the_same_tables(run, storm, tmp_path):
    (header, first), (_, second) = (text(path).split(b"END OF HEADER\n") for path in files(storm, "BBB1"))
    header += b"END OF HEADER\n"
    epochs = [b">" + epoch for epoch in (first + second).split(b">")[1:]]
    (pieces := tmp_path / "pieces").mkdir()
    for start in range(0, len(epochs), 100):
        (pieces / f"bbb1{start:03d}0.99o").write_bytes(header + b"".join(epochs[start : start + 130]))
    (pieces / "copy.crx").write_bytes(hatanaka.rnx2crx(header + b"".join(epochs[:130])))
    (tmp_path / "whole").write_bytes(header + b"".join(epochs))
    daily, split, whole = (
        run([*own, *files(storm, "BRDC")]).store for own in (files(storm, "BBB1"), [pieces], [tmp_path / "whole"])
    )
    for other in (split, whole):
        same_tables(
            daily,
            other,
            ("truth", "bounds", "decorrelation"),
            ignore=("source", "max_source", "max_first", "max_second"),
        )
    assert statuses(split)["copy.crx"] == ("duplicate", "its data are also in bbb10000.99o")


def test_bad_files_are_named_with_their_reasons_and_the_rest_goes_on(run, storm, tmp_path):
    data = files(storm, "CCC1")[0].read_bytes()
    later = text(files(storm, "AAA1")[0]).replace(b"> 2003", b"> 2004")
    for name, content in {
        "empty": b"",
        "notes": b"hello",
        "cut": data[: len(data) // 2],
        "stub": data[:30],
        "later": later,
    }.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "link").symlink_to("nowhere")
    result = run([tmp_path, *files(storm, "BBB1", "BRDC")])
    found = statuses(result.store)
    assert found["empty"] == ("skipped", "the file is empty")
    assert found["cut"] == ("partial", "cut short: the compressed data end early")
    for name, cause in {
        "notes": "unknown format",
        "stub": "cut short",
        "later": "brdc3030.04n",
        "link": "broken link",
    }.items():
        assert found[name][0] in ("skipped", "failed")
        assert cause in found[name][1]
    assert (len(result.skipped_files), set(result.store.table("truth")["station"])) == (6, {"BBB1", "CCC1"})


def test_every_sample_is_accounted_for_in_the_quality_table(storm_run, storm):
    quality = storm_run.store.table("quality")
    assert quality["samples_read"].sum() == sum(text(path).count(b"\nG") - 2 for path in files(storm, "A", "BB", "C"))
    assert quality["samples_read"].equals(quality["samples_kept"] + quality.filter(like="dropped_").sum(axis=1))
    assert quality["samples_kept"].equals(quality["samples_voted"] + quality.filter(like="lost_").sum(axis=1))
    assert quality["samples_voted"].sum() == storm_run.store.table("truth")["votes"].sum()


def test_a_missing_marker_and_position_come_from_the_file_name_and_the_settings(run, storm, tmp_path):
    lines = [
        x for x in text(files(storm, "BBB1")[0]).splitlines(True) if b"MARKER NAME" not in x and b"APPROX" not in x
    ]
    (tmp_path / "wxyz3020.03o").write_bytes(b"".join(lines))
    for settings, source in (
        ({}, "code fix"),
        ({"geometry.positions_m.wxyz": list(SITES[1].place.ecef_m())}, "settings"),
    ):
        quality = run([tmp_path, *files(storm, "BRDC")], settings=settings).store.table("quality")
        assert quality[["station", "position_source"]].values.tolist() == [["WXYZ", source]]


def test_two_receivers_under_one_marker_still_vote(run, storm, tmp_path):
    (tmp_path / "twin.obs").write_bytes(text(files(storm, "BBB2")[0]).replace(b"BBB2" + b" " * 56, b"BBB1" + b" " * 56))
    store = run([tmp_path, files(storm, "BBB1")[0], *files(storm, "BRDC")]).store
    assert (list(store.table("quality")["receiver"]), set(store.table("truth")["votes"])) == (["BBB1", "BBB1-2"], {2})


def test_products_are_used_for_the_signals_and_days_that_they_cover(run, storm, tmp_path):
    (tmp_path / "sinex").write_text(rinex.SINEX)
    (tmp_path / "old-dcb").write_text(rinex.DCB.replace("2003", "2002"))
    store = run([tmp_path, *files(storm, "AAA1", "BRDC")]).store
    biases = store.table("biases").query("day == '2003-10-30'").set_index("id")
    assert biases.loc["AAA1", ["bias_ns", "source", "files"]].tolist() == [3.25, "bias-sinex", "sinex"]
    assert biases.loc["G09", "source"] == "broadcast"
    assert (statuses(store)["sinex"][0], statuses(store)["old-dcb"][0]) == ("used", "unused")


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_export_followed_by_import_gives_the_same_bounds(run, storm_run, tmp_path, suffix):
    write_table(iter([storm_run.store.table("truth")]), path := tmp_path / f"truth{suffix}")
    store = run(path).store
    same_tables(store, storm_run.store, ("bounds", "decorrelation"), ignore=("max_source", "max_first", "max_second"))
    assert store.table("bounds")["max_source"][0].endswith(f".rnx.gz via truth{suffix}")


def test_four_columns_are_enough_for_the_temporal_analyses_and_overlapping_tables_count_once(run, storm, tmp_path):
    table = pd.read_parquet(storm / TRUE_DELAYS, columns=["time", "station", "satellite", "slant_delay_m"])
    table.to_csv(tmp_path / "all.csv", index=False)
    alone = run(tmp_path).store
    table[:500].assign(slant_delay_m=99.0).to_csv(tmp_path / "part.csv", index=False)
    same_tables(alone, run(tmp_path).store, ["bounds"])
    with pytest.raises(iono_pipeline.IonoError, match="needs two pierce points"):
        alone.table("decorrelation")


def test_overlapping_events_count_each_station_day_once(run, storm, tmp_path):
    for event, prefixes in {"west": ("AAA", "BBB"), "east": ("BBB", "CCC"), "lone": ("CCC2",)}.items():
        store = run(files(storm, *prefixes, "BRDC"), tmp_path, event=event).store
    truth = store.table("truth")
    assert store.events == ["east", "lone", "west"]
    assert set(truth["station"]) == {"AAA1", "BBB1", "CCC1"}
    assert not truth.duplicated(["time", "station", "satellite"]).any()
    assert store.table("bounds")["samples"][0] == len(truth) - truth.groupby(["station", "arc"]).ngroups
    pairs = {event: store.table("decorrelation", event)["samples"].sum() for event in (None, "east", "west")}
    assert pairs[None] > max(pairs["east"], pairs["west"])


def test_simulated_data_never_mix_with_real_data(run, storm, copy, tmp_path):
    (tmp_path / "real").write_bytes(text(files(storm, "BBB1")[0]).replace(b"SIMULATED BY", b"MEASURED FOR"))
    store = run([tmp_path / "real", *files(storm, "BRDC")], copy).store
    assert (set(store.table("truth")["station"]), store.table("bounds")["simulated"].any()) == ({"BBB1"}, False)
    assert store.table("bounds", "storm")["simulated"].all()


def test_only_one_analysis_keeps_the_others_product(run, storm, storm_run, copy):
    store = run(
        storm / "rinex", copy, event="storm", only=["decorrelation"], settings={"decorrelation.bin_km": 200}
    ).store
    same_tables(store, storm_run.store, ["bounds"])
    assert store.table("decorrelation")["distance_to_km"][0] == 200


def test_a_run_that_gives_nothing_does_not_replace_a_good_one(run, storm, storm_run, copy):
    assert run(files(storm, "AAA1"), copy, event="storm").samples == 0
    same_tables(iono_pipeline.open_store(copy), storm_run.store, ["bounds"])


def test_a_unit_found_damaged_is_rebuilt_in_the_same_run(run, storm, storm_run, copy):
    next(copy.glob("truth/*/slant_delay_m/c.0")).unlink()
    result = run(storm / "rinex", copy, event="storm", settings={"prediction.max_slope_mm_s": 1})
    assert result.built["truth"] == 1
    same_tables(result.store, storm_run.store, ["truth"])


def test_colocated_receivers_that_never_overlap_give_lone_samples_or_are_reported(run, storm, tmp_path):
    for name, half in (("BBB1", 0), ("BBB2", 1)):
        header, end, body = text(files(storm, name)[0]).partition(b"END OF HEADER\n")
        early, mark, late = body.partition(b"> 2003 10 29 23 00  0")
        (tmp_path / os.fsdecode(name.encode() + b"\xe9")).write_bytes(header + end + (early, mark + late)[half])
    inputs = [tmp_path, *files(storm, "CCC1", "BRDC")]
    lone = run(inputs).store.table("truth").query("station == 'BBB1'")
    assert (set(lone["votes"]), lone["source"].nunique()) == ({1}, 2)
    result = run(inputs, settings={"voting.keep_lone_samples": False})
    assert [record.reason for record in result.skipped_files] == [
        "no samples kept: the receivers of BBB1 never agree"
    ] * 2
    assert set(result.store.table("truth")["station"]) == {"CCC1"}


def test_a_file_that_loses_most_of_its_samples_is_not_called_used(run, storm, tmp_path):
    lines = text(files(storm, "BBB1")[0]).splitlines(keepends=True)
    (tmp_path / "weak").write_bytes(b"".join(x[:35] + b"\n" if x[:2] in (b"G0", b"G1") else x for x in lines))
    (record,) = run([tmp_path, *files(storm, "BRDC")]).skipped_files
    assert (record.status, "dropped_no_signal_pair" in record.reason) == ("partial", True)
