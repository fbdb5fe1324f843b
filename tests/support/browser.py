"""Debian's Chromium, kept from every host but loopback."""

import contextlib
import shutil
from http.server import BaseHTTPRequestHandler

import pytest
from playwright.sync_api import sync_playwright

from tests.support.archive import serving

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH")


class _Refusing(BaseHTTPRequestHandler):
    """The browser calls home whatever its flags say, and this proxy is where that ends."""

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def offline_page(width=1280):
    with serving(_Refusing) as proxy, sync_playwright() as playwright:
        flags = [
            f"--proxy-server=127.0.0.1:{proxy.server_port}",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
        ]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as browser:
            page = browser.new_page(viewport={"width": width, "height": 900})
            page.set_default_timeout(90_000)
            yield page


@contextlib.contextmanager
def watched_page(*allowed, width=1280):
    """Fails if the page logs an error, or asks for anything that does not begin with one of the `allowed` URLs."""
    problems = []
    with offline_page(width) as page:
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda one: one.url.startswith((*allowed, "data:")) or problems.append(one.url))
        yield page
    assert problems == []


def drawn(page, url=None):
    if url:
        page.goto(url)
    page.wait_for_selector("html.drawn")
    assert page.locator("figure").count() == page.locator("figure .js-plotly-plot").count()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), f"{page.url} is wider than the window"
