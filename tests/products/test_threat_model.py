import io
import shutil

import numpy as np
import pandas as pd
import pytest

from iono_pipeline.analyses.core.claims import Claim, Reference
from iono_pipeline.analyses.quantities import QUANTITIES, quantity_named
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.pipeline.requests.reprocessing import Order, changed_request
from iono_pipeline.products import summary
from iono_pipeline.products.selection import Selection
from iono_pipeline.products.threat_model import listed_claims, status_of
from iono_pipeline.store.history import History
from tests.release.public_names import browser
from tests.support.storms import files

CATALOG = """\
references:
  prediction_hold_max_60s: {value: 0.001, source: <b>everywhere</b>}
  prediction_hold_max_90s: {value: 500, source: everywhere}
  prediction_hold_max_45s: {value: 1, source: everywhere}
  grid_unbounded: {value: 0, source: everywhere}
events:
  storm:
    network: waas-original
    start: 2003-10-29
    references:
      prediction_hold_max_90s: {value: 0.002, source: this storm}
"""


def rows_of(store, event=None):
    return store.table("threat-model", event).set_index("quantity")


@pytest.fixture(scope="module")
def referenced(run, storm, storm_run, tmp_path_factory):
    """The storm's store, run again with a catalog that is then deleted."""
    folder = tmp_path_factory.mktemp("referenced")
    (catalog := folder / "catalog.yaml").write_text(CATALOG)
    result = run(
        storm / "rinex", shutil.copytree(storm_run.store.url, folder / "store"), event="storm", catalog=catalog
    )
    catalog.unlink()
    return result


@pytest.mark.parametrize(
    ("value", "reference", "status"),
    [(2, 1, "exceeds"), (0, 0, "within"), (1, None, "no reference"), (np.nan, 1, "insufficient data")],
)
def test_the_status_holds_the_value_to_the_reference(value, reference, status):
    claim = Claim("rate_max", "mm/s", value, reference=None if reference is None else Reference(reference, "ours"))
    assert status_of(claim) == status


def test_a_lenient_reference_for_the_worst_horizon_does_not_hide_the_next():
    values = {"a": np.nan, "b": 3, "c": 2, "d": 0.5}
    claims = [Claim(name, "m", value, reference=Reference(1, "paper"), family="f") for name, value in values.items()]
    assert [claim.quantity for claim in listed_claims(claims, {})] == ["b"]
    listed = listed_claims(claims, {"b": Reference(5, "ours")})
    assert [(claim.quantity, status_of(claim)) for claim in listed] == [("b", "within"), ("c", "exceeds")]


def test_every_row_keeps_to_the_vocabulary_and_can_be_given_a_reference(full_run):
    table = rows_of(full_run.store, "storm")
    assert table.index.is_unique
    assert set(table["basis"]) <= {"measured", "extrapolated"}
    assert set(table["evidence"]) <= {"corroborated", "contradicted", "unknown", ""}
    assert (table["value"].isna() == (table["status"] == "insufficient data")).all()
    assert (table["note"] != "").all()
    for name, row in table.iterrows():
        assert (QUANTITIES.get(name) or quantity_named(name)).unit == row.unit, name
    for name in QUANTITIES:
        assert table.index.str.startswith(name).any(), name


def test_the_grids_accuracy_is_held_to_its_published_requirements(full_run):
    rows = rows_of(full_run.store, "storm").loc[["grid_error_rms", "grid_error_p99"]]
    kriging = full_run.store.table("validation", "storm").set_index("estimator").loc["kriging"]
    assert rows["value"].tolist() == [kriging.rms_m, kriging.p99_m]
    assert rows["reference"].tolist() == [0.60, 1.56]


def test_an_analysis_with_nothing_to_count_says_why_and_one_not_asked_for_has_no_row(run, tmp_path):
    times = pd.date_range("2020-01-01", periods=20, freq="30s")
    delays = pd.DataFrame({"time": times, "station": "AAA1", "satellite": "G01", "slant_delay_m": 5.0})
    delays.to_csv(tmp_path / "delays.csv", index=False)
    table = rows_of(run(tmp_path / "delays.csv", only=["decorrelation"]).store)
    assert list(table.index) == ["decorrelation_overbound_intercept", "decorrelation_overbound_slope"]
    assert set(table["status"]) == {"insufficient data"}
    assert table["note"].str.contains("it needs two pierce points").all()


def test_references_are_kept_with_the_run_and_redo_nothing(referenced, storm_run):
    assert not any(referenced.built.values())
    assert referenced.id != storm_run.id
    table = rows_of(referenced.store, "storm")
    hold_m = referenced.store.table("bounds").query("model == 'hold'").set_index("horizon_s")["max_m"]
    columns = ["value", "reference", "reference_source", "status"]
    assert table.loc["prediction_hold_max_60s", columns].tolist() == [hold_m[60], 0.001, "<b>everywhere</b>", "exceeds"]
    assert table.loc["prediction_hold_max_90s", columns].tolist() == [hold_m[90], 0.002, "this storm", "exceeds"]
    assert set(table.loc[["prediction_hold_max_45s", "grid_unbounded"], "status"]) == {"insufficient data"}
    pd.testing.assert_frame_equal(rows_of(referenced.store), table)


def test_an_events_own_reference_stays_its_own_among_others(run, storm, referenced, tmp_path):
    store = run(files(storm, "BBB1", "BRDC"), shutil.copytree(referenced.store.url, tmp_path / "s"), event="b").store
    assert rows_of(store).loc["prediction_hold_max_90s", "reference_source"] == "everywhere"
    by_event = store.table("threat-model", by="event").groupby("stratum")["reference_source"].agg(set)
    assert ("this storm" in by_event["storm"], "everywhere" in by_event["b"]) == (True, False)


def test_reprocessing_without_the_catalog_keeps_the_references(referenced):
    request = changed_request(History(referenced.store.url), open_catalog(None), "storm", Order(stations=["BBB1"]))
    assert request.references.of_event["prediction_hold_max_90s"].value == 0.002


def test_what_exceeds_comes_first_wherever_the_table_is_shown(referenced, storm_run, iono):
    table, client = rows_of(referenced.store), browser(referenced.store.url)
    exported = pd.read_csv(io.StringIO(iono("export", referenced.store.url, "threat-model").out))
    served = pd.DataFrame(client.get("/api/tables/threat-model").json()["rows"])
    assert exported["status"].tolist() == served["status"].tolist() == table["status"].tolist()
    lines = summary.threats(Selection.of_run(History(referenced.store.url), referenced.id))
    assert f"{(table['status'] == 'exceeds').sum()} of {len(table)} figures above the reference" in lines[0]
    assert any(line.startswith("exceeds: prediction_hold_max_60s") for line in lines)
    for path in ("/", "/report.html"):
        page = client.get(path).text
        assert page.index('id="threat-model"') < page.index('<tr class="exceeds">') < page.index("<h2>Findings")
        short_view = page[: page.index('id="every-row"')]
        assert short_view.rindex('<tr class="exceeds">') < short_view.index('<tr class="within">')
        assert "&lt;b&gt;everywhere" in page
    changed = client.get("/api/compare", params={"before": storm_run.id, "after": referenced.id}).json()["settings"]
    assert "reference prediction_hold_max_90s" in [row["setting"] for row in changed]
