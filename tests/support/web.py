"""Web archives on loopback: an open one, ones that log in as CDDIS and EarthScope do, and a proxy."""

import base64
import contextlib
import functools
import http.client
import uuid
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler
from urllib.parse import parse_qs, quote, urlsplit

from tests.support.archive import serving

USER, PASSWORD, TOKEN = "ada", "pass-w0rd-of-ada", "t0ken.of-ada"
BASIC = "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode()
SECRETS = (PASSWORD, TOKEN, BASIC.split()[1])
LOGIN_PAGE = b'<!DOCTYPE html><html><a href="help">Help</a><form><input type="password" name="p"></form></html>'


class Site(SimpleHTTPRequestHandler):
    """Serves a folder, unless `server.gate(request)` gives a status, headers and a body. It keeps `server.requests`."""

    def log_message(self, *_):
        pass

    def send_head(self):
        self.server.requests.append((self.path, dict(self.headers)))
        if not (answer := self.server.gate(self)):
            return super().send_head()
        status, headers, body = answer
        self.send_response(status)
        for name, value in ({"Content-Type": "text/html", "Content-Length": len(body)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)
        return None


@contextlib.contextmanager
def site(folder, gate=lambda _: None, host="127.0.0.1"):
    """`localhost` is a second host name for the same interface."""
    with serving(functools.partial(Site, directory=folder)) as server:
        server.gate, server.requests = gate, []
        server.address = f"{host}:{server.server_port}"
        server.url = f"http://{server.address}"
        yield server


def redirect(location, **headers):
    return 302, {"Location": location, **headers}, b""


def authorizations(server):
    return {headers.get("Authorization") for _, headers in server.requests} - {None}


@contextlib.contextmanager
def cddis(folder):
    """The archive and the other host that it sends to for a password. That sends back a code, good for a cookie."""
    code = uuid.uuid4().hex

    def at_login(request):
        if request.headers["Authorization"] != BASIC:
            return 200, {}, LOGIN_PAGE
        return redirect(f"{archive.url}/proxyauth?code={code}&{urlsplit(request.path).query}")

    def at_archive(request):
        query = parse_qs(urlsplit(request.path).query)
        if query.get("code") == [code]:
            return redirect(query["state"][0], **{"Set-Cookie": f"session={code}; Path=/"})
        if code not in request.headers.get("Cookie", ""):
            return redirect(f"{login.url}/oauth/authorize?state={quote(request.path)}")
        return None

    with site(folder, at_login, "localhost") as login, site(folder, at_archive) as archive:
        yield archive, login


def earthscope_gate(request):
    if request.path.startswith("/login"):
        return 200, {}, b"<html><script src='app.js'></script></html>"
    if request.headers["Authorization"] != f"Bearer {TOKEN}":
        return redirect(f"/login?next={quote(request.path)}")
    return None


class Proxy(BaseHTTPRequestHandler):
    """Forwards to loopback only, for those who give the password. It keeps the URLs in `server.forwarded`."""

    def log_message(self, *_):
        pass

    def forward(self):
        target = urlsplit(self.path)
        if self.headers["Proxy-Authorization"] != BASIC or target.hostname != "127.0.0.1":
            return self.send_error(407)
        self.server.forwarded.append(self.path)
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", target.port)) as link:
            headers = {name: value for name, value in self.headers.items() if not name.startswith("Proxy-")}
            link.request(self.command, self.path.split(target.netloc, 1)[1], headers=headers)
            answer = link.getresponse()
            self.send_response_only(answer.status)
            for name, value in answer.getheaders():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(answer.read())

    do_GET = do_HEAD = forward
