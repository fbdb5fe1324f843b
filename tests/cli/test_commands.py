import json
import re
import subprocess
import sys

import pytest

from tests.support.processes import BIN, free_port
from tests.support.storms import files


def test_run_ends_with_a_summary_and_strict_makes_a_lost_file_fatal(iono, scheduler, storm, tmp_path):
    (tmp_path / "empty.03o").touch()
    call = ("run", storm / "rinex/B*", tmp_path / "empty.03o", "--out", tmp_path / "store", "--scheduler", scheduler)
    outcome = iono(*call)
    assert outcome.status == 0
    for part in (
        "SIMULATED",
        "rinex: 1 station",
        "Hold the last value: worst error",
        "empty.03o: the file is empty",
        "report.html",
    ):
        assert part in outcome.out
    assert "Receiver-days: 6 done" in outcome.err
    assert iono(*call, "--strict").status == 1


def test_a_day_without_orbits_fails_and_says_which_file_is_needed(iono, scheduler, storm, tmp_path):
    outcome = iono("run", files(storm, "AAA1")[0], "--out", tmp_path, "--scheduler", scheduler)
    assert outcome.status == 1
    assert "no orbits for 2003-10-29" in outcome.err
    assert "brdc3020.03n" in outcome.err
    assert ",skipped," in iono("export", tmp_path, "files").out.replace('"', "")


@pytest.mark.parametrize(
    ("call", "status", "message"),
    [
        ("run nowhere --out NEW", 2, "no such file or folder: nowhere"),
        ("run --out NEW", 2, "give at least one"),
        ("run INPUT", 2, "--out"),
        ("run INPUT --out INPUT", 2, "holds other files"),
        ("run INPUT --out nosuch://x", 2, "cannot be a store"),
        ("run INPUT --out NEW --set max_slop_mm_s=2", 2, "the nearest is 'prediction.max_slope_mm_s'"),
        ("run INPUT --out NEW --set prediction.max_slope=2", 2, "the nearest is 'prediction.max_slope_mm_s'"),
        ("run INPUT --out NEW --set geometry.elevation_mask_deg=95", 2, "less than or equal to 80"),
        ("run INPUT --out NEW --set reading.systems=GX", 2, "one letter for each system"),
        ("run INPUT --out NEW --set oops", 2, "KEY=VALUE"),
        ("run INPUT --out NEW --only nothing", 2, "choose from prediction"),
        ("run INPUT --out NEW --event ../x", 2, "cannot be a name"),
        ("run INPUT --out NEW --workers 2 --scheduler x", 2, "not both"),
        ("run INPUT --out NEW --scheduler NOBODY", 1, "no Dask scheduler answers"),
        ("export NEW bounds", 2, "there is no store"),
        ("export STORE bonds", 2, "the nearest is 'bounds'; choose from truth, bounds"),
        ("export STORE bounds --event strom", 2, "it has storm"),
        ("export STORE bounds --out table.xls", 2, "must end in .csv"),
        ("export STORE truth --station NONE", 2, "no supertruth of NONE"),
        ("inspect nowhere", 2, "no such file"),
        ("simulate --out NEW --errors loud", 2, "choose from realistic"),
        ("simulate --out NEW --sites nowhere", 2, "nowhere: No such file"),
        ("simulate --out NEW --hours 0", 2, "two intervals or more"),
    ],
)
def test_a_mistake_gets_a_message_and_its_status(iono, storm, storm_run, tmp_path, call, status, message):
    places = {"INPUT": storm / "rinex", "NEW": tmp_path / "new", "STORE": storm_run.store.url}
    places["NOBODY"] = f"tcp://127.0.0.1:{free_port()}"
    outcome = iono(*(places.get(word, word) for word in call.split()))
    assert (outcome.status, outcome.out) == (status, "")
    assert message in outcome.err


def test_export_writes_csv_and_stops_quietly_at_a_closed_pipe(storm_run):
    command = f"{BIN}/iono export {storm_run.store.url} truth --station bbb1 --day 2003-10-30 | head -2"
    result = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert re.match(r"2003-10-30T\d\d:\d\d:\d\d,BBB1,G\d\d,", result.stdout.splitlines()[1])
    assert result.stderr == ""


def test_inspect_says_what_a_file_is(iono, storm, tmp_path):
    about = json.loads(iono("inspect", files(storm, "BBB1")[0], "--json").out)
    assert (about["kind"], about["marker"], about["interval_s"], about["simulated"]) == (
        "observation",
        "BBB1",
        30,
        True,
    )
    assert "navigation" in iono("inspect", files(storm, "BRDC")[0]).out
    (tmp_path / "x").write_text("hello")
    outcome = iono("inspect", tmp_path / "x", "--json")
    assert (outcome.status, json.loads(outcome.out)["kind"]) == (1, "unknown")


def test_report_writes_each_figure_as_png_and_pdf_with_its_data(iono, storm_run, tmp_path):
    assert iono("report", storm_run.store.url, "--event", "storm", "--out", tmp_path).status == 0
    names = re.findall(r'<figure id="(.*?)"', (tmp_path / "report.html").read_text())
    assert {path.stem for path in tmp_path.glob("*.png")} == set(names) >= {"prediction-hold", "decorrelation-all"}
    for name in names:
        starts = [(tmp_path / f"{name}.{suffix}").read_bytes()[:4] for suffix in ("png", "pdf", "csv")]
        assert starts == [b"\x89PNG", b"%PDF", b"seri"]


def test_help_imports_nothing_heavy():
    code = "import sys, iono_pipeline.cli.main; assert not {'numpy', 'pydantic', 'prefect'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
