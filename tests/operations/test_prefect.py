"""Talking to Prefect, with stand-ins for its server and for Prefect Cloud."""

import contextlib
import json
import ssl
from http.server import BaseHTTPRequestHandler

import pytest

from iono_pipeline.errors import IonoError
from iono_pipeline.flows.api import PrefectApi
from iono_pipeline.flows.jobs import cube_to_keep
from tests.support.archive import serving
from tests.support.certificates import write_certificate
from tests.support.processes import free_port

WORKSPACE = "/api/accounts/a1/workspaces/w2"


class Recording(BaseHTTPRequestHandler):
    """Answers as a deployment and as a run. With `server.tokens`, a POST needs a CSRF token that is among them."""

    def log_message(self, *_):
        pass

    def do_GET(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.path, self.headers))
        status, answer = 200, {"id": "r3", "name": "brave-owl", "state": {"type": "SCHEDULED"}}
        tokens, client, token = (
            self.server.tokens,
            self.headers["Prefect-Csrf-Client"],
            self.headers["Prefect-Csrf-Token"],
        )
        if "/csrf-token?client=" in self.path:
            answer = {"token": f"token-{len(self.server.requests)}"}
            tokens[self.path.partition("=")[2]] = answer["token"]
        elif self.command == "POST" and tokens is not None and tokens.get(client, "") != token:
            status, answer = 403, {"detail": "Invalid CSRF token or client identifier."}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_POST = do_GET


@contextlib.contextmanager
def recording(tokens=None):
    with serving(Recording) as server:
        server.requests, server.tokens, server.url = [], tokens, f"http://127.0.0.1:{server.server_port}"
        yield server


@pytest.fixture
def profile(tmp_path, monkeypatch):
    def write(**settings):
        lines = "".join(f"PREFECT_{name.upper()} = '{value}'\n" for name, value in settings.items())
        (tmp_path / "profiles.toml").write_text(f'active = "ours"\n[profiles.ours]\n{lines}')

    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    return write


def test_a_backfill_goes_to_the_workspace_of_a_cloud_log_in(iono, profile):
    with recording() as cloud:
        profile(api_url=cloud.url + WORKSPACE, api_key="pnu_sesame", client_custom_headers='{"X-Team": "iono"}')
        assert PrefectApi(None).url == cloud.url + WORKSPACE
        outcome = iono("backfill", "--event", "may-2024", "--no-wait")
    assert (outcome.status, "sesame" in outcome.out + outcome.err) == (0, False), outcome.err
    assert cloud.requests[-1][0] == f"{WORKSPACE}/deployments/r3/create_flow_run"
    assert {(headers["Authorization"], headers["X-Team"]) for _, headers in cloud.requests} == {
        ("Bearer pnu_sesame", "iono")
    }


@pytest.mark.parametrize(
    ("settings", "given", "page"),
    [
        ({}, f"https://api.prefect.cloud{WORKSPACE}", "https://app.prefect.cloud/account/a1/workspace/w2"),
        (
            {"api_url": f"https://api.prefect.cloud{WORKSPACE}"},
            None,
            "https://app.prefect.cloud/account/a1/workspace/w2",
        ),
        ({"api_url": f"https://api.prefect.cloud{WORKSPACE}"}, "http://127.0.0.1:1/api", "http://127.0.0.1:1"),
        ({"api_url": "http://inner.example/api", "ui_url": "https://outer.example"}, None, "https://outer.example"),
        (
            {"api_url": "http://inner.example/api", "ui_url": "https://outer.example"},
            "http://127.0.0.1:1/api",
            "http://127.0.0.1:1",
        ),
        ({}, None, "http://127.0.0.1:4200"),
    ],
)
def test_a_link_leads_to_the_page_of_its_own_api(profile, settings, given, page):
    profile(**settings)
    assert PrefectApi(given).page({"id": "r3"}) == f"{page}/runs/flow-run/r3"


def test_a_profiles_log_in_goes_to_no_other_host(profile, monkeypatch):
    from prefect.settings import Settings

    profile(
        api_url="https://team.example/api",
        api_key="key",
        api_auth_string="a:b",
        client_custom_headers='{"X-Pass": "c"}',
    )
    with recording() as other:
        api = PrefectApi(f"{other.url}/api")
        api.require_access()
        with monkeypatch.context() as runner:
            for name, value in api.connection.environment.items():
                runner.setenv(name, value)
            settings = Settings()
        monkeypatch.setenv("PREFECT_API_KEY", "meant")
        PrefectApi(api.url).require_access()
    assert [(headers["Authorization"], headers["X-Pass"]) for _, headers in other.requests] == [
        (None, None),
        ("Bearer meant", None),
    ]
    assert not any([settings.api.key, settings.api.auth_string, *settings.client.custom_headers.values()])


def test_a_csrf_token_is_fetched_when_asked_for_and_again_when_it_has_expired():
    with recording(tokens={}) as server:
        api = PrefectApi(f"{server.url}/api")
        assert api.trigger("backfill", {})["id"] == api.trigger("backfill", {})["id"] == "r3"
        assert len(server.tokens) == 1
        server.tokens.clear()
        assert api.trigger("backfill", {})["id"] == "r3"


def test_a_private_certificate_is_trusted_once_the_settings_name_it(profile, tmp_path):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate := write_certificate(tmp_path / "server.pem"))
    with recording() as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        url = f"https://127.0.0.1:{server.server_port}/api"
        with pytest.raises(IonoError, match=r"not trusted.*PREFECT_API_SSL_CERT_FILE"):
            PrefectApi(url).deployment("backfill")
        profile(api_ssl_cert_file=certificate)
        assert PrefectApi(url).deployment("backfill")["id"] == "r3"


def test_a_proxy_is_not_asked_for_this_machines_server(monkeypatch):
    with recording() as server, recording() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url)
        monkeypatch.setenv("no_proxy", "inner.example")
        api = PrefectApi(f"{server.url}/api")
        api.deployment("backfill")
    assert (len(server.requests), proxy.requests) == (1, [])
    assert api.connection.environment["no_proxy"] == "inner.example,127.0.0.1"


def test_joining_a_profile_that_names_no_api_says_so(iono, profile):
    profile()
    outcome = iono("serve", "--api", "profile")
    assert (outcome.status, "prefect cloud login" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("call", "status", "message"),
    [
        ("--event haloween-2003", 2, "the nearest are 'halloween-2003' and 'halloween-2003-conus'"),
        ("--network conus", 2, "give either events, or a network with a start"),
        ("--network conus --start 2003-10-30 --end 2003-10-29", 2, "before the start"),
        ("--event may-2024 --set voting.tolerance_m=-1", 2, "greater than 0"),
        ("--event may-2024 --out s3://user:secret@bucket/x", 2, "must not hold credentials"),
        ("--event may-2024 --cube truth.nc", 2, "must end in .zarr"),
        ("--event may-2024 --cube s3://user:secret@bucket/x.zarr", 2, "must not hold credentials"),
        ("--event may-2024", 1, "no Prefect server answers"),
    ],
)
def test_a_backfill_is_checked_before_it_is_posted(iono, call, status, message):
    outcome = iono("backfill", *call.split(), "--api", f"http://127.0.0.1:{free_port()}/api")
    assert (outcome.status, message in outcome.err, "secret" in outcome.err) == (status, True, False)


def test_the_environments_cube_is_not_overwritten_from_another_store(monkeypatch, tmp_path):
    monkeypatch.setenv("IONO_STORE", str(tmp_path / "store"))
    monkeypatch.setenv("IONO_CUBE", str(tmp_path / "truth.zarr"))
    assert cube_to_keep(None, f"{tmp_path}/store/").url == str(tmp_path / "truth.zarr")
    assert cube_to_keep(None, str(tmp_path / "trial")) is None


def test_serving_without_a_writable_home_says_what_to_set(iono, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "file/prefect"))
    outcome = iono("serve")
    assert (outcome.status, f"{tmp_path}/file/prefect (Not a directory); set PREFECT_HOME" in outcome.err) == (1, True)


def test_a_busy_prefect_server_is_asked_again():
    statuses = [200, 503, 503]

    class Busy(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(statuses.pop())
            self.end_headers()
            self.wfile.write(b"true")

    with serving(Busy) as server:
        assert (PrefectApi(f"http://127.0.0.1:{server.server_port}/api").is_up(), statuses) == (True, [])


def test_text_from_files_stays_text_in_artifacts():
    from iono_pipeline.flows.artifacts import as_text

    assert not set(as_text("<img src=x> [a](http://b) |\n*c*")) & set("<>[]|*\n")
