"""The shipped archives and networks, with every URL moved to loopback."""

import gzip
import re
from datetime import date
from urllib.parse import parse_qs, urlsplit

import fsspec
import pytest
import yaml

import iono_pipeline
from iono_pipeline.catalog.loading import shipped_catalog
from iono_pipeline.errors import UsageError
from iono_pipeline.pipeline.requests import make_request, open_catalog
from tests.support import web
from tests.support.archive import write_tree
from tests.support.storms import FEW

pytestmark = pytest.mark.usefixtures("netrc", "no_waits")
BIASES, KP = "www.aiub.unibe.ch/download/CODE/2003", "kp.gfz-potsdam.de/app/files/Kp_ap_Ap_SN_F107_since_1932.txt"
MIXED = "igs.bkg.bund.de/root_ftp/IGS/BRDC/2003/302/BRDC00IGS_R_20033020000_01D_MN.rnx.gz"


@pytest.fixture
def world(tmp_path):
    """A web server with a folder for each host. NOAA's bucket is the folder noaa-cors-pds."""
    (tmp_path / "world").mkdir()
    with web.site(tmp_path / "world") as server:
        server.folder = tmp_path / "world"
        yield server


def moved(tmp_path, world, bucket=None, **more):
    archives = {name: archive.model_dump() for name, archive in shipped_catalog().archives.items()}
    text = yaml.safe_dump({"archives": archives}, width=1000).replace("https://", f"{world.url}/")
    text = text.replace("s3://noaa-cors-pds", bucket) if bucket else text.replace("s3://", f"{world.folder}/")
    (tmp_path / "c.yaml").write_text(text + yaml.safe_dump(more))
    return tmp_path / "c.yaml"


def request_for(tmp_path, world, network, day, systems="G", **more):
    path = moved(tmp_path, world, events={"day": {"network": network, "start": day}}, **more)
    return make_request([], None, "day", open_catalog(path), {"reading.systems": systems})


def names(request):
    return sorted(source.name for source in request.sources)


def at_noaa(day, *files):
    """Keys for receivers by their ids, and for navigation files by their letter."""
    folder, doy, yy = f"noaa-cors-pds/rinex/{day:%Y/%j}", f"{day:%j}", f"{day:%y}"
    keys = [f"brdc{doy}0.{yy}{name}.gz" if len(name) == 1 else f"{name}/{name}{doy}0.{yy}d.gz" for name in files]
    return {f"{folder}/{key}": b"data" for key in keys}


def test_no_event_predates_the_public_data_of_its_network():
    events = shipped_catalog().events.values()
    early = [event for event in events if event.dates[0] < date(2002, 7, 1)]
    assert [event.network for event in early] == ["conus"] * 6
    assert all(shipped_catalog().events[event.quiet].network == event.network for event in events if event.quiet)


@pytest.mark.parametrize(
    ("day", "held", "used", "absent"),
    [
        (date(2003, 10, 29), "bil1 zbi1 cdb7 cdb8 zsu1", "cdb7 zbi1 zsu1", []),
        (date(2009, 6, 1), "bil1 cdb8", "cdb8", ["BILLINGS", "ZSU1"]),
        (date(2024, 5, 10), "bil1 cdb7 cdb8 zsu4", "cdb8 zsu4", ["BILLINGS"]),
    ],
)
def test_billings_cold_bay_and_san_juan_have_the_ids_of_their_year(tmp_path, world, day, held, used, absent):
    write_tree(world.folder, at_noaa(day, *held.split()))
    request = request_for(tmp_path, world, "waas-original", day)
    assert [name[:4] for name in names(request)] == used.split()
    assert [gap[11:] for gap in request.gaps if re.match("BIL|ZBI|CDB|ZSU", gap[11:])] == absent
    stations = request.settings.voting.stations
    assert [stations[name] for name in ("ZBI1", "CDB8", "ZSU4")] == ["BILLINGS", "CDB7", "ZSU1"]


def test_a_station_goes_on_under_one_name_when_its_receiver_changes(run, local_archive, tmp_path, world):
    (world.folder / "noaa-cors-pds").symlink_to(local_archive)
    by_date = {"AAA1": {"end": "2003-10-29"}, "BBB1": {"start": "2003-10-30"}}
    networks = {"one": {"archives": "noaa-cors", "stations": {"HOME": {"receivers_by_date": by_date}}}}
    events = {"both": {"network": "one", "start": "2003-10-29", "end": "2003-10-30"}}
    result = run(None, event="both", catalog=moved(tmp_path, world, networks=networks, events=events), only=["truth"])
    quality = result.store.table("quality").query("samples_kept > 100")
    assert quality[["station", "receiver"]].values.tolist() == [["HOME", "AAA1"], ["HOME", "BBB1"]]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("stations: {A: {receivers: B, receivers_by_date: [C]}}", "give either receivers or receivers_by_date"),
        ("stations: {A: {receivers_by_date: {B: {start: 2005-01-01, end: 2004-01-01}}}}", "B: end is before start"),
    ],
)
def test_receivers_by_date_are_checked(tmp_path, entry, message):
    (tmp_path / "c.yaml").write_text(f"networks:\n  mine: {{archives: bkg, {entry}}}")
    with pytest.raises(UsageError, match=f"line 2.*{message}"):
        open_catalog(tmp_path / "c.yaml")


@pytest.mark.parametrize("network", ["waas-original", "conus"])
@pytest.mark.parametrize(
    ("systems", "held", "used", "gaps"),
    [
        ("G", "n g mixed", "n", []),
        ("GR", "n g mixed", "n g", []),
        ("GRE", "n mixed", "n mixed", []),
        ("G", "g mixed", "mixed", []),
        ("GRE", "n", "n", ["GLONASS-navigation", "Galileo-navigation"]),
        ("G", "g", "", ["navigation"]),
    ],
)
def test_each_system_has_orbits_or_a_gap(tmp_path, world, network, systems, held, used, gaps):
    day = date(2003, 10, 29)
    keys = {"mixed": MIXED} | {letter: next(iter(at_noaa(day, letter))) for letter in "ng"}
    write_tree(world.folder, at_noaa(day, "zab1") | {keys[kind]: b"data" for kind in held.split()})
    request = request_for(tmp_path, world, network, day, systems)
    assert names(request)[:-1] == sorted(keys[kind].rpartition("/")[2] for kind in used.split())
    assert [gap[11:] for gap in request.gaps if "navigation" in gap] == gaps


def kp_line(day, kp):
    return f"2003 10 {day} 26234 26234.5 2323 25 {f'{kp:.3f} ' * 8}{' 400' * 8} 204 250 291.7 287.7 2\n"


def dcb(kind):
    lines = [f"G{number:02}{'':23}{0.01 * number:9.3f}{0.01:12.3f}" for number in range(1, 33)]
    head = [
        f"CODE'S MONTHLY GPS {kind} DCB SOLUTION, YEAR 2003, MONTH 10",
        "-" * 80,
        "",
        f"DIFFERENTIAL ({kind}) CODE BIASES FOR SATELLITES AND RECEIVERS:",
        "",
        "PRN / STATION NAME        VALUE (NS)  RMS (NS)",
        "***   ****************    *****.***   *****.***",
    ]
    return gzip.compress("\n".join([*head, *lines, ""]).encode(), mtime=0)


def test_biases_and_kp_are_used_and_their_absence_or_outage_only_warns(iono, scheduler, local_archive, tmp_path, world):
    (world.folder / "noaa-cors-pds").symlink_to(local_archive)
    header = "#YYY MM DD  days  days_m  Bsr dB     Kp1    Kp2    Kp3    Kp4    Kp5    Kp6    Kp7    Kp8\n"
    write_tree(world.folder, {f"{BIASES}/P1P20310_ALL.DCB.Z": dcb("P1-P2"), KP: (header + kp_line(29, 8.333)).encode()})
    path, store = (
        moved(tmp_path, world, events={"day": {"network": "conus", "start": "2003-10-29"}}),
        tmp_path / "store",
    )
    arguments = ("run", "--event", "day", "--catalog", path, "--out", store, "--only", FEW[0], "--scheduler", scheduler)

    def products():
        files = iono_pipeline.open_store(store).table("files")
        return sorted(files.query("kind in ['bias', 'indices'] and status == 'used'")["kind"])

    first = iono(*arguments, "--strict")
    assert (first.status, products()) == (0, ["bias", "indices"])
    assert "Warning: archive code-biases has no P1C10310.DCB.Z" in first.out + first.err
    world.gate = lambda _: (503, {}, b"")
    for outcome in (iono(*arguments), iono(*arguments, "--dry-run")):
        assert outcome.status == 0
        assert re.search("Warning: archive gfz-kp could not be listed.*503", outcome.out + outcome.err)
        assert "P1C1" not in outcome.out
    assert products() == ["bias", "indices"]


def test_listing_25_stations_lists_no_others(s3, tmp_path, world):
    day, fs, asked = date(2003, 10, 29), fsspec.filesystem("s3"), []
    fs.mkdir("noaa-cors-pds", acl="public-read")
    keys = at_noaa(day, "n", "zab1", "zla1", *(f"x{number:03}" for number in range(20)))
    fs.pipe(keys, ACL="public-read")
    s3.fault = lambda _, path: asked.append(path)
    request = request_for(tmp_path, world, "waas-original", day, bucket="s3://noaa-cors-pds")
    assert names(request) == ["brdc3020.03n.gz", "zab13020.03d.gz", "zla13020.03d.gz"]
    prefixes = [parse_qs(urlsplit(path).query)["prefix"][0] for path in asked if "list-type" in path]
    assert not [prefix for prefix in prefixes if "rinex/2003/302/x000/".startswith(prefix)]
    assert len(prefixes) == len(asked) == 26 + 1  # San Juan has two ids, and the last is for the navigation file


def test_the_templates_of_cddis_and_earthscope_find_files_behind_their_logins(tmp_path, world, netrc, monkeypatch):
    daily, day = "cddis.nasa.gov/archive/gnss/data/daily/2020/303", date(2020, 10, 29)
    keys = [
        f"{daily}/20d/ALGO00CAN_R_20203030000_01D_30S_MO.crx.gz",
        f"{daily}/20d/amc23030.20d.Z",
        f"{daily}/20n/brdc3030.20n.Z",
        "gage-data.earthscope.org/archive/gnss/rinex/obs/2020/303/p0413030.20d.Z",
    ]
    write_tree(world.folder, dict.fromkeys(keys, b"data"))
    networks = {
        "igs": {"archives": "cddis", "stations": ["ALGO", "AMC2"]},
        "nota": {"archives": "earthscope", "stations": ["P041"]},
    }
    netrc.write_text(f"machine localhost login {web.USER} password {web.PASSWORD}")
    with web.cddis(world.folder) as (archive, _):
        archive.folder = world.folder
        igs = request_for(tmp_path, archive, "igs", day, networks=networks)
    world.gate = web.earthscope_gate
    monkeypatch.setenv("IONO_TOKENS", f"{world.address}={web.TOKEN}")
    nota = request_for(tmp_path, world, "nota", day, networks=networks)
    assert names(igs) + names(nota) == [key.rpartition("/")[2] for key in keys]
    assert (igs.gaps, nota.gaps) == ([], ["2020-10-29 navigation"])
