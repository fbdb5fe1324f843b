"""Default runs from the command line, beside the same runs of an earlier release."""

import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.real_data import BELE, DATA, EQUATOR_GPS_ORBITS, ROOT, WORLD
from benchmarks.speed import networks

RELEASE = "bd87303"
# It is kept between runs for the sake of its compiled kernels.
_RELEASE_FOLDER = ROOT / f".venv-{RELEASE}"


def _checked_out() -> Path:
    if not _RELEASE_FOLDER.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(_RELEASE_FOLDER, filter="data")
    return _RELEASE_FOLDER


def _run(source: Path, inputs: Sequence[Path]) -> tuple[float, float]:
    """The CPU time of all its processes, and the time that the user waits."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPATH"] = str(source)
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "iono_pipeline", "run", *inputs, "--out", Path(scratch, "store")]
        cpu_before_s, started = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
        subprocess.run(command, cwd=scratch, env=environment, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - cpu_before_s, time.perf_counter() - started


def _row(work: str, inputs: Sequence[Path], rounds: int, target: float, by_wait: bool = False) -> dict[str, object]:
    """The two take turns, and each one's least time counts."""
    turns = [[_run(source, inputs)[by_wait] for source in (_checked_out(), ROOT)] for _ in range(rounds)]
    release_s, now_s = map(min, zip(*turns, strict=True))
    times = {f"{RELEASE} s": release_s, "now s": now_s, "ratio": release_s / now_s}
    return {"work": work, **times, "target": f"at least {target}"}


def beside_the_release(folder: Path) -> list[dict[str, object]]:
    real = [WORLD] if DATA.is_dir() else []
    for source in (_checked_out(), ROOT):  # compiles the kernels
        _run(source, [networks.warm_up(folder), *real])
    rows = [_row("CPU, 200 simulated stations for a day at 30 s", [networks.simulated(folder, 200, 24)], 1, 3)]
    if real:
        rows.append(_row("CPU, net-world-2020-303", real, 2, 2.5))
        rows.append(_row("wait, BELE's day", [BELE, EQUATOR_GPS_ORBITS], 3, 2.5, by_wait=True))
    return rows
