"""Keeps a release as test fixtures, by running that release's own code:

    mkdir FOLDER && git archive RELEASE | tar -x -C FOLDER
    PYTHONPATH=FOLDER python tests/release/keep.py RELEASE FOLDER

It writes RELEASE.json, the public names, and RELEASE.tar.xz. The tests beside it find both. Never make them again.

| in the archive | holds |
| --- | --- |
| store/ | one simulated event with every analysis; its report lacks the plotting library, which is most of its size |
| tables/ | every table as the release gave it: of the event, of all events, and of the event by some divisions |
| catalog.yaml, shipped.yaml | the catalog that the event was run from, and the one that came with the release |
| simulation.json, sites.csv | the arguments of `iono simulate`, and the SHA-256 of each file's text |

The inputs are read from memory:// URLs, so the store names no path of the machine, and its inputs are gone.
"""

import gzip
import hashlib
import io
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import fsspec
from distributed import LocalCluster
from public_names import EVENT, PACKAGE, interface, results

import iono_pipeline
from iono_pipeline.products.tables import TABLES
from iono_pipeline.store.objects import Objects
from iono_pipeline.store.report_file import REPORT, report_label, write_report

DIVISIONS = ("station", "elevation", "activity")
SIMULATE = ["--start", "2003-10-29T21:00:00", "--hours", "0.6", "--interval", "30"]
SITES = "site,latitude_deg,longitude_deg\nAAA,40,-100\nBBB,40.5,-99.9\nCCC,39.9,-99.3\nDDD,39.6,-100.4\nEEE,43,-95\n"
CATALOG = f"""\
archives:
  ours:
    observations: memory://rinex/{{RECEIVER}}00SIM_R_{{year}}{{doy}}0000_01D_30S_GO.rnx.gz
    navigation: memory://rinex/BRDC00SIM_R_{{year}}{{doy}}0000_01D_GN.rnx.gz
networks:
  plains:
    archives: [ours]
    stations:
      AAA1: {{receivers: [aaa1, aaa2, aaa3]}}
      BBB1: {{latitude_deg: 40.5, longitude_deg: -99.9}}
      CCC1:
      DDD1:
      EEE1:
      ZZZ1:
  south:
    archives: ours
    region: {{south_deg: 24, north_deg: 40, west_deg: -110, east_deg: -80}}
events:
  {EVENT}: {{network: plains, start: 2003-10-29, end: 2003-10-29, max_kp: 9, min_dst_nt: -350, quiet: calm}}
  calm: {{network: south, days: [2003-10-11], kind: quiet, note: never run}}
exclusions:
  - {{station: EEE1, start: 2003-10-29T21:10:00, end: 2003-10-29T21:12:00, reason: antenna was changed}}
settings:
  voting: {{combine: mean}}
  prediction: {{max_slope_mm_s: 4}}
"""


def simulate(kept, out):
    (kept / "sites.csv").write_text(SITES)
    command = [sys.executable, "-m", "iono_pipeline", "simulate", "--out", out, "--sites", kept / "sites.csv"]
    subprocess.run([*command, *SIMULATE], check=True, cwd=PACKAGE.parent)
    sums = {}
    for path in sorted((out / "rinex").iterdir()):
        fsspec.filesystem("memory").pipe(f"/rinex/{path.name}", path.read_bytes())
        sums[path.name] = hashlib.sha256(gzip.decompress(path.read_bytes())).hexdigest()
    (kept / "simulation.json").write_text(json.dumps({"arguments": SIMULATE, "sha256": sums}, indent=1))


def write_store(kept):
    (kept / "catalog.yaml").write_text(CATALOG)
    shutil.copy(PACKAGE.parent / "catalog.yaml", kept / "shipped.yaml")
    # A worker in this process sees the files in its memory.
    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        address, catalog = cluster.scheduler_address, kept / "catalog.yaml"
        iono_pipeline.run(None, kept / "store", event=EVENT, catalog=catalog, only=["all"], scheduler=address)
    objects, page = Objects(kept / "store"), (kept / "store" / REPORT).read_text("utf-8")
    write_report(objects, report_label(objects), re.sub(r"[\w+/=]{100000,}", "", page.partition("-->")[2]))


def write_tables(kept):
    store = iono_pipeline.open_store(kept / "store")
    views = {"event": (EVENT, None), "all": (None, None)} | {f"by-{by}": (EVENT, by) for by in DIVISIONS}
    for view, (event, by) in views.items():
        (kept / "tables" / view).mkdir(parents=True)
        for name in TABLES:
            try:
                table = store.table(name, event, by=by)
            except iono_pipeline.IonoError:
                if view == "event":
                    raise
                continue  # not every table has strata, or is in the global product
            table.to_parquet(kept / "tables" / view / f"{name}.parquet", compression=None)


def pack(kept, target):
    with tarfile.open(target, "w:xz", preset=9) as archive:
        for path in sorted(path for path in kept.rglob("*") if path.is_file()):
            member, data = tarfile.TarInfo(path.relative_to(kept).as_posix()), path.read_bytes()
            if any(str(folder).encode() in data for folder in (kept.parent, PACKAGE.parent)):
                sys.exit(f"{member.name} names a path of this machine")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


def main(release, folder):
    archive = Path(__file__).with_name(f"{release}.tar.xz")
    if PACKAGE.parent.resolve() != Path(folder).resolve():
        sys.exit(f"iono_pipeline was imported from {PACKAGE}; set PYTHONPATH={folder}")
    if archive.exists():
        sys.exit(f"{archive} is already kept")
    with tempfile.TemporaryDirectory() as scratch:
        kept, simulated = Path(scratch, "kept"), Path(scratch, "simulated")
        kept.mkdir()
        simulate(kept, simulated)
        write_store(kept)
        write_tables(kept)
        names = {"interface": interface(), "results": results(kept / "store", simulated / "rinex")}
        pack(kept, archive)
    archive.with_name(f"{release}.json").write_text(json.dumps(names, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
