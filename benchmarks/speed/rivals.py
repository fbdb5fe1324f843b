"""Reading and calibrating real days, beside pygnss-tec and PyTECGg.

Each tool starts from the same files on disk and ends with a table in memory, in a process of its own. Its figure is
its least CPU time over all rounds, so imports and first calls count for none.
"""

import gzip
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import iono_pipeline
from benchmarks.real_data import BELE, DGAR, EQUATOR_BIASES, EQUATOR_GPS_ORBITS, PEER_PYTHON, ROOT
from benchmarks.speed.processes import in_fresh_process, measured_command
from iono_pipeline.formats.compact import expand

_ROUNDS, _TURNS = 6, 3
# Threads can cost CPU time, so each tool runs once with one of them and once as it chooses.
_THREADS = (dict.fromkeys(("POLARS_MAX_THREADS", "RAYON_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"), {})


def _least_s(work: Callable[[], object]) -> float:
    times_s = []
    for _ in range(_ROUNDS):
        started = time.process_time()
        work()
        times_s.append(time.process_time() - started)
    return min(times_s)


def timed_table(observations: str) -> float:
    return _least_s(lambda: iono_pipeline.read_observations(observations))


def timed_delays(*files: str) -> float:
    warnings.simplefilter("ignore", iono_pipeline.IonoWarning)
    return _least_s(lambda: iono_pipeline.compute_delays(files))


def _race(ours: Callable[..., float], peers: Sequence[str], files: Sequence[Path]) -> list[float]:
    """Our time and that of each peer, taken in turns so that all meet the same machine."""
    turns = []
    for threads in _THREADS * _TURNS:
        turns.append([in_fresh_process(ours, *files, environment=threads)])
        for peer in peers:
            command = [PEER_PYTHON, ROOT / "benchmarks" / "peers.py", "timed", peer, str(_ROUNDS), *files]
            turns[-1].append(float(subprocess.check_output(command, env=os.environ | threads).split()[-1]))
    return [min(times_s) for times_s in zip(*turns, strict=True)]


def reading(folder: Path) -> list[dict[str, object]]:
    """Every field of every system."""
    texts = {
        BELE.name.replace(".crx.gz", ".rnx"): expand(gzip.decompress(BELE.read_bytes())).text,
        DGAR.stem: gzip.decompress(DGAR.read_bytes()),
    }
    rows = []
    for name, text in texts.items():
        (folder / name).write_bytes(text)
        ours_s, *peers_s = _race(timed_table, ["pygnss_tec_table", "pytecgg_table"], [folder / name])
        times = {"iono-pipeline s": ours_s, "pygnss-tec s": peers_s[0], "PyTECGg s": peers_s[1]}
        rows.append({"file": name[:4].upper(), **times, "times faster": min(peers_s) / ours_s, "target": "at least 4"})
    return rows


def calibrating() -> list[dict[str, object]]:
    """pygnss-tec takes its biases from a product and PyTECGg estimates them, so each is met on its own terms."""
    rows = []
    for peer, function, biases, target in (
        ("pygnss-tec", "pygnss_tec_delays", [EQUATOR_BIASES], 3),
        ("PyTECGg", "pytecgg_delays", [], 4),
    ):
        ours_s, peer_s = _race(timed_delays, [function], [BELE, EQUATOR_GPS_ORBITS, *biases])
        about = {"peer": peer, "biases": "published" if biases else "estimated"}
        times = {"iono-pipeline s": ours_s, "peer s": peer_s, "times faster": peer_s / ours_s}
        rows.append(about | times | {"target": f"at least {target}"})
    return rows


def _process_s(*command: object) -> float:
    """The CPU time of a whole process."""
    return in_fresh_process(measured_command, *command, environment=_THREADS[0])["CPU s"]


def first_call() -> list[dict[str, object]]:
    """A script that starts Python, imports the tool and makes one call. The kernels have been compiled before."""
    files = BELE, EQUATOR_GPS_ORBITS, EQUATOR_BIASES
    ours = "import sys, iono_pipeline; iono_pipeline.compute_delays(sys.argv[1:])"
    theirs = (
        "import sys, gnss_tec; "
        "settings = gnss_tec.TECConfig(constellations='G', min_elevation=5, min_snr=0, ipp_height=350); "
        "gnss_tec.calc_tec_from_rinex(*sys.argv[1:], settings).collect()"
    )
    turns = [
        (_process_s(sys.executable, "-W", "ignore", "-c", ours, *files), _process_s(PEER_PYTHON, "-c", theirs, *files))
        for _ in range(_TURNS)
    ]
    ours_s, peer_s = map(min, zip(*turns, strict=True))
    return [{"iono-pipeline s": ours_s, "pygnss-tec s": peer_s}]
