import functools
import shutil
from datetime import date
from http.server import SimpleHTTPRequestHandler

import fsspec
import pytest

import iono_pipeline
from iono_pipeline.catalog.archives import Finder
from iono_pipeline.catalog.sources import find_sources
from iono_pipeline.errors import InputError
from iono_pipeline.pipeline.requests import open_catalog
from tests.support.archive import serving, write_catalog
from tests.support.storms import FEW, SITES, same_tables

DAY = date(2003, 10, 29)
FILES = ["aaa13020.03d.gz", "bbb13020.03d.gz", "brdc3020.03n.gz", "ccc13020.03o.gz"]


def found(path, network="plains"):
    catalog = open_catalog(path)
    files = Finder(catalog, catalog.networks[network]).files(DAY)
    return sorted(source.name for source in files.sources), files.gaps


class Web(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def send_head(self):
        return self.send_error(503) if getattr(self.server, "down", "\0") in self.path else super().send_head()


def test_a_dry_run_lists_files_gaps_and_bytes_and_writes_nothing(iono, local_catalog, layout, tmp_path):
    outcome = iono("run", "--event", "storm", "--catalog", local_catalog, "--out", tmp_path / "new", "--dry-run")
    size = sum(len(data) for key, data in layout.items() if key.endswith(".gz"))
    assert outcome.out.splitlines()[-2:] == ["      absent  2003-10-30 ZZZ1", f"storm: 8 files, {size:,} bytes, 2 gaps"]
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("place", ["disk", "s3"])
def test_a_network_may_be_a_region_a_whole_archive_or_a_long_list(bucket_catalog, local_archive, tmp_path, place):
    networks = {
        "all": {"archives": "copy"},
        "west": {"archives": "copy", "region": {"south_deg": 0, "north_deg": 60, "west_deg": 170, "east_deg": -97}},
        "long": {"archives": "copy", "stations": ["BBB1", *(f"X{i:03}" for i in range(20))]},
    }
    path = write_catalog(tmp_path / "c.yaml", local_archive if place == "disk" else "s3://archive", networks=networks)
    assert found(path, "all") == (FILES, [])
    assert found(path, "west") == ([FILES[0], FILES[2]], [])
    assert (found(path, "long")[0], len(found(path, "long")[1])) == (FILES[1:3], 20)


def test_listings_longer_than_a_page_are_whole(s3):
    fs = fsspec.filesystem("s3")
    fs.pipe({f"stores/paged/{index:04}/file": b"x" for index in range(1010)})
    assert len(find_sources(["s3://stores/paged"])) == 1010


def test_the_catalog_groups_receivers_and_gives_positions(run, local_archive, tmp_path):
    stations = {"HOME": {"receivers": ["BBB1"], "position_m": SITES[1].place.ecef_m().tolist()}}
    path = write_catalog(
        tmp_path / "c.yaml", local_archive, networks={"plains": {"archives": "copy", "stations": stations}}
    )
    quality = run(None, event="storm", catalog=path).store.table("quality")
    assert set(map(tuple, quality[["receiver", "station", "position_source"]].values)) == {("BBB1", "HOME", "settings")}


def test_a_web_archive_gives_the_same_tables_and_its_outage_is_no_gap(
    run, local_archive, reference, tmp_path, no_waits
):
    with serving(functools.partial(Web, directory=local_archive)) as server:
        base = f"http://127.0.0.1:{server.server_port}"
        path = write_catalog(tmp_path / "c.yaml", base)
        assert found(path) == (FILES, ["2003-10-29 ZZZ1"])
        assert [source.name for source in find_sources([f"{base}/rinex/2003/302/*/*.gz"])] == [
            FILES[0],
            FILES[1],
            FILES[3],
        ]
        same_tables(run(None, tmp_path / "store", event="storm", catalog=path).store, reference)
        for server.down in ("brdc302", "302/bbb1/"):
            with pytest.raises(InputError, match=r"could not be listed for 2003-10-29.*503"):
                found(path)
        during = run(None, tmp_path / "store", event="storm", catalog=path)
        assert [(one.kind, one.status) for one in during.skipped_files] == [("listing", "failed")]
        same_tables(during.store, reference)


def test_a_failed_read_is_not_remembered(s3, run, bucket_catalog, reference, tmp_path):
    s3.fault = lambda method, path: 403 if method == "GET" and "bbb13020" in path else None
    during = run(None, tmp_path, event="storm", catalog=bucket_catalog)
    assert [(one.file[-15:], one.status) for one in during.skipped_files] == [(FILES[1], "failed")]
    s3.fault = lambda *_: None
    after = run(None, tmp_path, event="storm", catalog=bucket_catalog)
    assert after.built["files"] == 1
    same_tables(after.store, reference)


def test_one_new_station_day_redoes_only_what_depends_on_it(run, local_archive, reference, tmp_path):
    archive = shutil.copytree(local_archive, tmp_path / "archive")
    late, path = archive / "rinex/2003/303/ccc1", write_catalog(tmp_path / "c.yaml", archive)
    late.rename(tmp_path / "late")
    run(None, tmp_path / "store", event="storm", catalog=path)
    (tmp_path / "late").rename(late)
    result = run(None, tmp_path / "store", event="storm", catalog=path)
    # Its own day, and the day before, whose arcs now go on past midnight. The shared biases change the rest.
    assert (result.built["files"], result.built["receivers"], "orbits" in result.built) == (1, 2, False)
    same_tables(result.store, reference)


def test_a_cluster_may_come_from_a_configured_class(local_archive, reference, tmp_path):
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": "127.0.0.1:0",
        "n_workers": 0,
        "threads_per_worker": 1,
    }
    path = write_catalog(
        tmp_path / "c.yaml",
        local_archive,
        cluster={"type": "distributed.LocalCluster", "options": options, "max_workers": 1},
    )
    same_tables(iono_pipeline.run(None, tmp_path / "store", event="storm", catalog=path, only=FEW).store, reference)
    write_catalog(path, local_archive, cluster={"type": "pathlib.Path", "max_workers": 1})
    with pytest.raises(iono_pipeline.IonoError, match="not a Dask cluster class"):
        iono_pipeline.run(None, tmp_path / "other", event="storm", catalog=path)
