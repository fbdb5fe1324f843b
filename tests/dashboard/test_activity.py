import io
import re

import pandas as pd


def test_the_page_draws_the_chosen_station_and_day(client):
    page = client.get("/analyses/activity", params={"station": "ccc1", "day": "2003-10-30"})
    assert "Vertical delay at CCC1" in page.text
    assert "<option selected>CCC1</option>" in page.text
    dots = pd.read_csv(io.BytesIO(client.get(f"{page.url}&data=station-delay").content))
    assert set(dots["GPS time"].str[:10]) == {"2003-10-30"}


def test_the_report_begins_its_chapters_with_the_pictures(client):
    figures = re.findall(r'<figure[^>]* id="([^"]+)"', client.get("/report.html").text)
    assert figures[:4] == ["station-delay", "latitude-time", "roti-timeline", "aatr-timeline"]


def test_the_api_gives_the_windows_of_a_station(client):
    rows = client.get("/api/tables/roti", params={"station": "BBB1", "day": "2003-10-30"}).json()["rows"]
    assert {(row["station"], row["time"][:10]) for row in rows} == {("BBB1", "2003-10-30")}
