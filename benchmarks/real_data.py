"""Where the real files are, and how to load one receiver from them without the pipeline."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from iono_pipeline.formats.navigation import NavigationFile
from iono_pipeline.formats.observation import ObservationFile
from iono_pipeline.formats.reading import Contents, read_documents
from iono_pipeline.formats.sp3 import Sp3File
from iono_pipeline.gnss.observations import Observations
from iono_pipeline.gnss.orbits import Orbits
from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.position import Position
from iono_pipeline.truth.receiver import Located, locate
from iono_pipeline.truth.settings import GeometrySettings

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("IONO_TEST_DATA", ROOT.parent / "shared" / "data"))
PEER_PYTHON = ROOT / ".venv-peers" / "bin" / "python"
HALLOWEEN, EQUATOR = DATA / "storm-halloween-2003", DATA / "equatorial-bele-2024-010"
HERS, MOFLUX = DATA / "colo-hers-hert-2018-001", DATA / "colo-moflux-storm-2025-001"
WORLD = DATA / "net-world-2020-303"
BELE, DGAR = EQUATOR / "BELE00BRA_R_20240100000_01D_30S_MO.crx.gz", EQUATOR / "dgar0100.24o.gz"
EQUATOR_GPS_ORBITS = EQUATOR / "brdc0100.24n.gz"
EQUATOR_ORBITS = EQUATOR / "BRDC00IGS_R_20240100000_01D_MN.rnx.gz"
EQUATOR_BIASES = EQUATOR / "CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz"


def contents(path: Path, systems: str = "G") -> Contents:
    (document,) = read_documents(path.read_bytes(), systems, "CL")
    if document.contents is None:
        raise ValueError(f"{path}: {document.error}")
    return document.contents


def located(paths: Iterable[Path], systems: str = "G") -> tuple[Located, Ledger]:
    """One receiver's files and their orbits, up to the point where slips are looked for."""
    files = [contents(path, systems) for path in paths]
    orbits = Orbits(
        [file.ephemerides for file in files if isinstance(file, NavigationFile)],
        [file.orbits for file in files if isinstance(file, Sp3File)],
    )
    sites = [file.sites[0] for file in files if isinstance(file, ObservationFile)]
    tables = [Observations.concatenate([*site.observations.values()]) for site in sites]
    ledger = Ledger(int(np.median(day_of(tables[0].time_s))))
    return locate(
        tables, Position(np.array(sites[0].position_m), "header"), orbits, {}, GeometrySettings(), ledger
    ), ledger
