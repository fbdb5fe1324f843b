import pytest

from tests.support.processes import free_port

TOKEN = "a-long-enough-token"
ORDER = {"settings": {"prediction.max_slope_mm_s": 2}}


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost", 200),
        ("127.0.0.1:8050", 200),
        ("[::1]:8050", 200),
        ("[::1]", 200),
        ("rebound.test:8050", 400),
        ("localhost.rebound.test", 400),
        ("127.0.0.1.rebound.test:80", 400),
        ("", 400),
    ],
)
def test_only_loopback_names_are_answered(client, host, status):
    assert client.get("/api/runs", headers={"Host": host}).status_code == status


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://localhost:8050", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Origin": "http://elsewhere.test"}, 403),
        ({"Origin": "http://localhost:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
    ],
)
def test_another_site_cannot_post(client, headers, status):
    assert client.post("/api/reprocess/preview", json=ORDER, headers=headers).status_code == status


def test_with_a_token_nothing_is_read_without_it_and_no_answer_holds_it(visit, storm_run):
    client = visit(storm_run.store.url, token=TOKEN)
    for path in (
        "/",
        "/openapi.json",
        "/docs",
        "/report.html",
        "/api/tables/truth.csv",
        "/static/charts.js",
        "/nothing",
    ):
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Cookie": f"iono_login={TOKEN}"}):
            assert client.get(path, headers=headers).status_code == 401
    assert client.post("/api/reprocess", json=ORDER).status_code == 401
    assert client.get("/api/runs", headers={"Authorization": f"Bearer {TOKEN}", "Host": "any.test"}).status_code == 200

    login = client.get("/runs?before=a", headers={"Accept": "text/html"}).headers["location"]
    assert storm_run.store.url not in client.get(login).text
    assert client.post(login, data={"token": "wrong"}).status_code == 401
    admitted = client.post(login, data={"token": TOKEN})
    assert admitted.headers["location"] == "/runs?before=a"
    assert {"HttpOnly", "SameSite=strict"} <= set(admitted.headers["set-cookie"].split("; "))
    page = client.get("/reprocess")
    assert (page.status_code, TOKEN in page.text + str(admitted.headers)) == (200, False)


@pytest.mark.parametrize(
    "then", ["//elsewhere.test", "https://elsewhere.test", "/\\elsewhere.test", "/\t/elsewhere.test"]
)
def test_signing_in_never_leads_to_another_site(visit, storm_run, then):
    answer = visit(storm_run.store.url, token=TOKEN).post("/login", params={"then": then}, data={"token": TOKEN})
    assert answer.headers["location"] == "/"


@pytest.mark.parametrize(("host", "token"), [("0.0.0.0", ""), ("0.0.0.0", "short"), ("127.0.0.1", "short")])
def test_serving_beyond_loopback_needs_a_token(iono, storm_run, monkeypatch, host, token):
    monkeypatch.setenv("IONO_TOKEN", token)
    outcome = iono("serve", storm_run.store.url, "--read-only", "--host", host, "--port", free_port())
    assert (outcome.status, "set IONO_TOKEN" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"store": "s3://elsewhere"}, "unknown key 'store'"),
        ({"catalog": "other.yaml"}, "unknown key 'catalog'"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "unknown key 'scheduler'"),
        ({"settings": {"cluster.type": "some.Class"}}, "unknown key 'cluster'"),
        ({"events": ["../other"]}, "there is no stored event"),
        ({"settings": {"prediction.max_slope_mm_s": -1}}, "greater than 0"),
        ({"exclude": [{"start": "2030-10-29T22:00", "end": "2030-10-29T23:00", "reason": "x"}]}, "is of no day"),
        ({"stations": ["NONE"]}, "NONE is not in storm"),
        ({"days": ["2003-01-01"]}, "2003-01-01 is not in storm"),
        ({"exclude": [{"start": "2003-10-29T22:00", "end": "2003-10-29T23:00"}]}, "exclude.0.reason: Field required"),
    ],
)
@pytest.mark.parametrize("path", ["/api/reprocess", "/api/reprocess/preview"])
def test_an_order_is_checked_first_and_names_nothing_outside_the_store(client, path, order, message):
    answer = client.post(path, json=order)
    assert (answer.status_code in (400, 422), message in answer.json()["detail"]) == (True, True), answer.text
