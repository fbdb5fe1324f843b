"""A copy of NOAA's layout filled with the simulated storm, and a server in front of S3 that can be made to fail."""

import contextlib
import gzip
import http.client
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import hatanaka
import yaml

from benchmarks.real_data import ROOT
from tests.support.storms import files, text


def noaa_layout(storm):
    """The files by their keys. One receiver has only plain RINEX, as some do there."""
    found = {}
    for path in files(storm, ""):
        name, day = path.name[:4].lower(), path.name[16:19]
        if name == "brdc":
            found[f"rinex/2003/{day}/brdc{day}0.03n.gz"] = path.read_bytes()
        elif name == "ccc1":
            found[f"rinex/2003/{day}/{name}/{name}{day}0.03o.gz"] = path.read_bytes()
        elif name.endswith("1"):
            found[f"rinex/2003/{day}/{name}/{name}{day}0.03d.gz"] = gzip.compress(hatanaka.rnx2crx(text(path)), mtime=0)
            found[f"rinex/2003/{day}/{name}/{name}{day}0.03S"] = b"a summary that no template asks for"
    return found


def write_tree(folder, objects):
    for key, data in objects.items():
        (folder / key).parent.mkdir(parents=True, exist_ok=True)
        (folder / key).write_bytes(data)


def write_catalog(path, base, options=None, **more):
    """The shipped NOAA templates, moved to `base`."""
    shipped = yaml.safe_load((ROOT / "catalog.yaml").read_text())["archives"]["noaa-cors"]
    archive = yaml.safe_load(yaml.safe_dump(shipped).replace("s3://noaa-cors-pds", str(base))) | {
        "options": options or {}
    }
    networks = {"plains": {"archives": "copy", "stations": ["AAA1", "BBB1", "CCC1", "ZZZ1"]}} | more.pop("networks", {})
    event = {"network": "plains", "start": "2003-10-29", "end": "2003-10-30", "max_kp": 9}
    events = {"storm": event} | more.pop("events", {})
    path.write_text(yaml.safe_dump({"archives": {"copy": archive}, "networks": networks, "events": events, **more}))
    return path


@contextlib.contextmanager
def serving(handler, port=0):
    with ThreadingHTTPServer(("127.0.0.1", port), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()  # or it would spin on its closed socket


class Faults(BaseHTTPRequestHandler):
    """Forwards to `server.upstream`. `server.fault(method, path)` gives a status, "cut", or None for no fault."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def forward(self):
        body = self.rfile.read(promised := int(self.headers.get("Content-Length", 0)))
        if len(body) < promised:  # its sender was killed
            return
        fault = self.server.fault(self.command, self.path)
        if isinstance(fault, int):
            code = {500: "InternalError", 503: "SlowDown", 403: "AccessDenied"}[fault]
            status, headers, data = fault, [], f"<Error><Code>{code}</Code><Message>injected</Message></Error>".encode()
            length = len(data)
        else:
            with (
                self.server.one_at_a_time,
                contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.server.upstream)) as link,
            ):
                link.request(self.command, self.path, body, {k: v for k, v in self.headers.items() if k != "Expect"})
                answer = link.getresponse()
                status, headers, data = answer.status, answer.getheaders(), answer.read()
                length = int(answer.getheader("Content-Length", len(data)))
        self.send_response(status)
        for name, value in headers:
            if name.lower() not in ("content-length", "connection", "transfer-encoding", "server", "date"):
                self.send_header(name, value)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.close_connection = fault == "cut"
        self.wfile.write(b"" if self.command == "HEAD" else data[: len(data) // 2] if fault == "cut" else data)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = forward
