import json
import shutil
import tarfile
from pathlib import Path

import pytest

from iono_pipeline.cli.main import app
from tests.release.public_names import EVENT

HERE = Path(__file__).parent


@pytest.fixture(scope="session", params=sorted(path.stem for path in HERE.glob("*.json")))
def release(request):
    return request.param


@pytest.fixture(scope="session")
def released_names(release):
    return json.loads((HERE / f"{release}.json").read_text())


@pytest.fixture(scope="session")
def kept(release, tmp_path_factory):
    """The release's archive, unpacked; keep.py says what it holds. Tests must not change it."""
    folder = tmp_path_factory.mktemp(release)
    with tarfile.open(HERE / f"{release}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def store_copy(kept, tmp_path):
    return shutil.copytree(kept / "store", tmp_path / "store")


@pytest.fixture(scope="session")
def rinex(kept, tmp_path_factory):
    """What today's simulator writes for the command that made the kept store's inputs."""
    out, arguments = (
        tmp_path_factory.mktemp("simulated"),
        json.loads((kept / "simulation.json").read_text())["arguments"],
    )
    app(["simulate", "--out", str(out), "--sites", str(kept / "sites.csv"), *arguments], standalone_mode=False)
    return out / "rinex"


@pytest.fixture(scope="session")
def todays_run(run, kept, rinex):
    """The kept event, run by today's code from those files and the release's catalog into a new store."""
    catalog = rinex.with_name("catalog.yaml")
    catalog.write_text((kept / "catalog.yaml").read_text().replace("memory://rinex", str(rinex)))
    return run(None, event=EVENT, catalog=catalog, only=["all"])
