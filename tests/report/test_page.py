import re
from pathlib import Path

from tests.support.storms import files


def test_the_report_is_one_offline_file_with_every_figure_and_says_simulated(storm_run):
    page = Path(storm_run.report).read_text()
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#][^"]*)"', page)} <= {"data:"}
    assert page.count("<figure") >= 7
    assert "SIMULATED data" in page
    assert f"{storm_run.store.table('bounds')['max_m'][0]:.3f}" in page
    assert len(page) < 3e6


def test_text_from_files_stays_text(run, storm, tmp_path):
    (tmp_path / "<script>x").write_text("hello")
    page = Path(run([tmp_path, *files(storm, "BBB1", "BRDC")]).report).read_text()
    assert "&lt;script&gt;x" in page
    assert "<script>x" not in page
