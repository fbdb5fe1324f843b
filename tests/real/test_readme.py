import re
from pathlib import Path

from benchmarks.real_data import HALLOWEEN

README = (Path(__file__).parents[2] / "README.md").read_text()


def test_the_readme_shows_what_a_run_prints(data, iono, scheduler, tmp_path):
    (shown,) = re.findall(r"```text\n(.*?)Report: ", README, re.DOTALL)
    printed = iono("run", HALLOWEEN, "--out", tmp_path, "--scheduler", scheduler).out
    assert printed.partition("Report: ")[0] == shown
