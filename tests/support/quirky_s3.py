"""A small S3 service in memory, which can be told to behave as services other than AWS's and strict policies do."""

import contextlib
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qs, unquote, urlparse

from tests.support.archive import serving

BUCKET = "quirky"


@dataclass
class Service:
    """`conditions` is what it does with If-None-Match: "honour" as MinIO does, "ignore", "refuse", or "race", which
    lets writers win that come at the same time. `deletes` is "allow", "deny each" within a 200, or "deny all".

    `before(method, key)` is called ahead of each request, and denies it by returning true. A listing is a "LIST".
    """

    conditions: str = "honour"
    deletes: str = "allow"
    denies_absent_keys: bool = False
    before: Callable[[str, str], object] = lambda *_: None
    objects: dict[str, bytes] = field(default_factory=dict)
    requests: list[tuple[str, str]] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)
    racers: threading.Barrier = field(default_factory=lambda: threading.Barrier(2))

    def upload(self, folder, prefix):
        for path in folder.rglob("*"):
            if path.is_file():
                self.objects[f"{prefix}/{path.relative_to(folder)}"] = path.read_bytes()


@contextlib.contextmanager
def quirky_s3():
    """Yields the service and its endpoint."""
    with serving(_Handler) as server:
        server.service = Service()
        yield server.service, f"http://127.0.0.1:{server.server_port}"


def _error(status, code):
    return status, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle_request(self):
        self.service, url = self.server.service, urlparse(self.path)
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.query = {name: values[0] for name, values in parse_qs(url.query).items()}
        bucket, _, key = unquote(url.path).lstrip("/").partition("/")
        method = {"GET": "GET" if key else "LIST", "HEAD": "GET", "POST": "DELETE"}.get(self.command, self.command)
        key = self.query.get("prefix", key)
        self.service.requests.append((method, key))
        if bucket != BUCKET:
            status, data = _error(404, "NoSuchBucket")
        elif self.service.before(method, key):
            status, data = _error(403, "AccessDenied")
        else:
            status, data = {"GET": self.get, "LIST": self.list, "PUT": self.put, "DELETE": self.delete}[method](key)
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else data)

    do_GET = do_HEAD = do_PUT = do_POST = handle_request

    def get(self, key):
        data = self.service.objects.get(key)
        if data is None:
            return _error(403, "AccessDenied") if self.service.denies_absent_keys else _error(404, "NoSuchKey")
        if "Range" not in self.headers:
            return 200, data
        first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
        return (206, data[first : last + 1]) if first < len(data) else _error(416, "InvalidRange")

    def put(self, key):
        service = self.service
        condition = service.conditions if "If-None-Match" in self.headers else "ignore"
        if condition == "refuse":
            return _error(501, "NotImplemented")
        if condition == "race" and key not in service.objects:
            with contextlib.suppress(threading.BrokenBarrierError):
                service.racers.wait(1)
            condition = "ignore"
        with service.lock:
            if condition != "ignore" and key in service.objects:
                return _error(412, "PreconditionFailed")
            service.objects[key] = self.body
        return 200, b""

    def list(self, prefix):
        entries = {}
        for key, data in sorted(self.service.objects.copy().items()):
            if not key.startswith(prefix):
                continue
            folder, slash, _ = key[len(prefix) :].partition("/")
            if slash and "delimiter" in self.query:
                entries[folder + slash] = f"<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>"
            else:
                entries[key] = f"<Contents><Key>{key}</Key><Size>{len(data)}</Size></Contents>"
        listed = list(entries.values())[: int(self.query.get("max-keys", len(entries)))]
        return 200, f"<ListBucketResult><KeyCount>{len(listed)}</KeyCount>{''.join(listed)}</ListBucketResult>".encode()

    def delete(self, _):
        if self.service.deletes == "deny all":
            return _error(403, "AccessDenied")
        errors = ""
        for key in re.findall("<Key>(.*?)</Key>", self.body.decode()):
            if self.service.deletes == "deny each":
                errors += f"<Error><Key>{key}</Key><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"
            else:
                self.service.objects.pop(key, None)
        return 200, f"<DeleteResult>{errors}</DeleteResult>".encode()
