"""Archives that want a login, and failures that must not pass for gaps."""

import logging
import shutil
from datetime import date

import fsspec
import pytest

import iono_pipeline
from iono_pipeline.catalog.archives import Finder
from iono_pipeline.catalog.sources import find_sources
from iono_pipeline.errors import InputError
from iono_pipeline.pipeline.requests import open_catalog
from tests.support import web
from tests.support.archive import serving, write_catalog
from tests.support.storms import same_tables
from tests.support.web import BASIC, LOGIN_PAGE, PASSWORD, SECRETS, TOKEN, USER, authorizations, redirect, site

pytestmark = pytest.mark.usefixtures("netrc", "no_waits")
NAVIGATION = "rinex/2003/302/brdc3020.03n.gz"


def listed(tmp_path, base, options=None):
    catalog = open_catalog(write_catalog(tmp_path / "c.yaml", base, options))
    return Finder(catalog, catalog.networks["plains"]).files(date(2003, 10, 29))


def failure(tmp_path, base, options=None):
    with pytest.raises(InputError) as error:
        listed(tmp_path, base, options)
    assert not any(secret in str(error.value) for secret in SECRETS)
    return str(error.value)


def assert_reads_all(found, layout):
    assert (len(found.sources), found.gaps) == (4, ["2003-10-29 ZZZ1"])
    assert all(source.read() == layout["rinex/" + source.url.split("/rinex/")[1]] for source in found.sources)


def test_a_password_from_netrc_goes_only_to_the_host_of_the_login(local_archive, layout, netrc, tmp_path):
    with web.cddis(local_archive) as (archive, login):
        assert "put `machine localhost login NAME password PASSWORD` in ~/.netrc" in failure(tmp_path, archive.url)
        netrc.write_text(f"machine localhost login other password {PASSWORD}")
        assert "in spite of the login for localhost in .netrc" in failure(tmp_path, archive.url)
        login.requests.clear()
        netrc.write_text(f"machine localhost login {USER} password {PASSWORD}\ndefault login any password where")
        assert_reads_all(listed(tmp_path, archive.url), layout)
    assert (authorizations(archive), authorizations(login)) == (set(), {BASIC})
    assert len(login.requests) == 2  # once to list and once to read, and not for each file


def test_a_token_serves_archives_loose_inputs_and_single_files(local_archive, layout, tmp_path, monkeypatch):
    with site(local_archive, web.earthscope_gate) as archive:
        message = failure(tmp_path, archive.url)
        assert f"IONO_TOKENS={archive.address}=TOKEN" in message
        assert ".netrc" in message
        with pytest.raises(InputError, match="redirects to a login page"):
            find_sources([f"{archive.url}/{NAVIGATION}"])
        monkeypatch.setenv("IONO_TOKENS", f"localhost=another== {archive.address}={TOKEN}")
        assert_reads_all(listed(tmp_path, archive.url), layout)
        assert len(find_sources([f"{archive.url}/rinex/2003/302/*/*.gz"])) == 3
        assert len(iono_pipeline.read_navigation(f"{archive.url}/{NAVIGATION}")) > 10


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize("secret", ["token", "url", "option"])
def test_a_secret_does_not_follow_a_redirect(local_archive, layout, monkeypatch, secret, host):
    with (
        site(local_archive, host=host) as mirror,
        site(local_archive, lambda request: redirect(f"{mirror.url}{request.path}?signature=a%2Fb")) as archive,
    ):
        url = archive.url.replace("//", f"//{USER}:{PASSWORD}@") if secret == "url" else archive.url
        if secret == "token":
            monkeypatch.setenv("IONO_TOKENS", f"{archive.address}={TOKEN}")
        if secret == "option":
            monkeypatch.setitem(fsspec.config.conf, "http", {"client_kwargs": {"headers": {"Authorization": BASIC}}})
        (source,) = find_sources([f"{url}/rinex/2003/302/brdc*"])
        assert source.read() == layout[NAVIGATION]
    assert (len(authorizations(archive)), authorizations(mirror)) == (1, set())
    assert all(path.endswith("?signature=a%2Fb") for path, _ in mirror.requests)


def test_a_redirect_cannot_make_a_secret_travel_unencrypted(netrc, monkeypatch):
    from yarl import URL

    from iono_pipeline.fetching.logins import login_for

    netrc.write_text(f"machine login.invalid login {USER} password {PASSWORD}")
    monkeypatch.setenv("IONO_TOKENS", f"data.invalid={TOKEN}")
    asked = URL("https://data.invalid/file")
    for host in ("login.invalid", "data.invalid"):
        assert login_for(URL(f"https://{host}/"), asked)
        assert not login_for(URL(f"http://{host}/"), asked)
        assert not login_for(URL(f"https://other.{host}/"), asked)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, {}, LOGIN_PAGE), "answers with a login page"),
        ((200, {}, b"<html><title>Sign in</title></html>"), "answers with a login page"),
        ((401, {}, b""), r"refuses access \(401\).*\.netrc"),
        ((403, {}, b""), r"refuses access \(403\).*\.netrc"),
        (redirect("/"), "redirects to another page"),
        (redirect("/login"), "redirects to a login page"),
        (redirect("?again"), "redirects without end"),
        ((200, {}, b"<html>Down for maintenance</html>"), "no index of the folder|a web page and no data"),
        ((200, {}, b"<title>Log in</title><a href='terms-2024.pdf'></a><a href='saml2/v2'></a>"), "a login page"),
        ((200, {}, b"<title>bbb1 is unavailable</title><a href='status'></a>"), "no index|a web page and no data"),
        ((200, {}, b"<title>Welcome</title><a href='?lang=de'></a>"), "no index|a web page and no data"),
    ],
)
@pytest.mark.parametrize("where", ["/bbb1/", ".03d.gz"], ids=["folder", "file"])
def test_a_page_in_place_of_a_folder_or_file_is_no_gap(local_archive, tmp_path, answer, message, where):
    def gate(request):
        return answer if request.path.partition("?")[0].endswith(where) else None

    with site(local_archive, gate) as archive, pytest.raises(InputError, match=message):
        listed(tmp_path, archive.url)


def test_an_empty_folder_is_a_gap_and_odd_servers_still_serve(local_archive, layout, tmp_path):
    (folder := shutil.copytree(local_archive, tmp_path / "archive")).joinpath("rinex/2003/302/zzz1").mkdir()

    def gate(request):
        if request.command == "HEAD":
            return 405, {}, b""
        if request.path.endswith("/aaa1/"):
            return 200, {}, LOGIN_PAGE + b'<a class="file" href="./aaa13020.03d.gz">'
        return (200, {}, layout[NAVIGATION]) if request.path.endswith(NAVIGATION) else None

    with site(folder, gate) as archive:
        assert_reads_all(listed(tmp_path, archive.url), layout)


def test_a_bucket_or_folder_that_does_not_exist_is_no_gap(s3, bucket_catalog, tmp_path):
    assert "the bucket misspelt does not exist" in failure(tmp_path, "s3://misspelt")
    for url in ("s3://misspelt/file", "s3://misspelt/*.gz"):
        with pytest.raises(iono_pipeline.IonoError, match="the bucket misspelt does not exist"):
            find_sources([url])
    assert "unmounted/rinex does not exist" in failure(tmp_path, tmp_path / "unmounted")
    s3.fault = lambda *_: 403
    assert "give AWS credentials" in failure(tmp_path, "s3://archive")


@pytest.mark.parametrize(
    ("variable", "value"),
    [("NETRC", ""), ("IONO_TOKENS", TOKEN), ("IONO_TOKENS", f"{TOKEN}=="), ("http_proxy", f"http://a:{PASSWORD}/@b")],
)
def test_a_malformed_login_is_named_and_not_quoted(
    local_archive, netrc, tmp_path, monkeypatch, caplog, variable, value
):
    caplog.set_level(logging.DEBUG)
    if value:
        monkeypatch.setenv(variable, value)
    else:
        netrc.write_text(f"machine localhost login {USER} {PASSWORD}")
    with site(local_archive) as archive:
        assert variable.lower() in failure(tmp_path, archive.url).lower()
    assert not any(secret in caplog.text for secret in SECRETS)


def test_proxies_are_honoured(local_archive, bucket_catalog, layout, tmp_path, monkeypatch):
    with site(local_archive) as archive, serving(web.Proxy) as proxy:
        proxy.forwarded, address = [], f"127.0.0.1:{proxy.server_port}"
        monkeypatch.setenv("http_proxy", f"other:{PASSWORD}@{address}")
        assert "the proxy wants a login" in failure(tmp_path, archive.url)
        monkeypatch.setenv("http_proxy", f"http://{USER}:{PASSWORD}@{address}")
        assert_reads_all(listed(tmp_path, archive.url), layout)
        assert len(proxy.forwarded) == len(archive.requests)
        proxy.forwarded.clear()
        assert_reads_all(listed(tmp_path, "s3://archive", {"anon": True, "skip_instance_cache": True}), layout)
        assert any("aaa13020.03d.gz" in url for url in proxy.forwarded)
        proxy.forwarded.clear()
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        assert_reads_all(listed(tmp_path, archive.url), layout)
        assert not proxy.forwarded


def test_workers_log_in_and_a_lapsed_login_loses_no_day(iono, local_archive, reference, netrc, tmp_path, monkeypatch):
    store, netrc_text = tmp_path / "store", f"machine localhost login {USER} password {PASSWORD}"
    with web.cddis(local_archive) as (first, login), site(local_archive, web.earthscope_gate) as second:
        path = write_catalog(tmp_path / "c.yaml", first.url)
        path.write_text(
            path.read_text().replace(
                f"{first.url}/rinex/{{year}}/{{doy}}/brdc", second.url + "/rinex/{year}/{doy}/brdc"
            )
        )
        arguments = ("run", "--event", "storm", "--catalog", path, "--out", store, "--only", "prediction,decorrelation")
        netrc.write_text(netrc_text)
        monkeypatch.setenv("IONO_TOKENS", f"{second.address}={TOKEN}")
        whole = iono(*arguments, "--workers", 1, "--strict")
        assert whole.status == 0, whole.err
        gate, second.gate = (
            second.gate,
            lambda request: redirect("/login") if "/303/" in request.path else gate(request),
        )
        lapsed = iono(*arguments, "--workers", 1)
    assert "failed: plains 2003-10-30" in lapsed.out
    assert ".netrc" in lapsed.out
    same_tables(iono_pipeline.open_store(store), reference)
    assert [authorizations(server) for server in (first, login, second)] == [set(), {BASIC}, {f"Bearer {TOKEN}"}]
    written = b"".join(path.read_bytes() for path in store.rglob("*") if path.is_file())
    written += "".join([whole.out, whole.err, lapsed.out, lapsed.err]).encode()
    assert not any(secret.encode() in written for secret in SECRETS)
