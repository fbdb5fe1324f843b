"""The play button, in a browser whose clock the test moves."""

import base64

import numpy as np

from iono_pipeline.charts.chart import Axis, Chart, Frame, Series
from iono_pipeline.report.assets import packed_plotly, static_text
from iono_pipeline.report.interactive import plotly_figure
from iono_pipeline.report.page import templates
from tests.support.browser import drawn, needs_chromium, watched_page

FRAME_MS = 500


def page_of_two_maps():
    frames = [Frame(label, [Series("Data", np.zeros(1), np.full(1, place))]) for place, label in enumerate("abcde")]
    charts = [Chart(name, name, Axis("x"), Axis("y"), frames=frames, shown=1) for name in ("first", "second")]
    figure = templates().get_template("parts.html").module.figure
    return f"""<!doctype html><meta charset="utf-8"><style>{static_text("style.css")}</style>
    {"".join(figure(chart, plotly_figure(chart)) for chart in charts)}
    <script id="packed-plotly" type="application/gzip">{base64.b64encode(packed_plotly()).decode()}</script>
    <script>{static_text("charts.js")}</script>"""


@needs_chromium
def test_a_map_plays_until_a_second_press_or_its_end_and_the_button_is_not_printed(tmp_path):
    (path := tmp_path / "maps.html").write_text(page_of_two_maps(), "utf-8")
    with watched_page(path.as_uri()) as page:
        page.clock.install(time=0)
        drawn(page, path.as_uri())
        page.clock.pause_at(3600)
        button = page.locator("#first .slider button")

        def after(frames):
            page.clock.run_for(frames * FRAME_MS)
            return button.inner_text(), "".join(page.locator("output").all_inner_texts())

        button.press("Enter")
        assert after(1) == ("Pause", "cb")
        assert page.evaluate("document.querySelector('#first .plot').data[0].y") == [2]
        button.press("Space")
        assert after(2) == ("Play", "cc")
        button.click()
        assert after(9) == ("Play", "ee")
        button.click()
        assert after(1) == ("Pause", "be")
        page.get_by_role("slider").first.fill("0")
        assert after(2) == ("Play", "aa")
        page.emulate_media(media="print")
        assert (button.is_visible(), page.locator("output").first.is_visible()) == (False, True)
