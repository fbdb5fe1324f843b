from datetime import date

import pytest

from iono_pipeline.errors import UsageError
from iono_pipeline.pipeline.requests import open_catalog, settings_for

MINE = """\
archives:
  disk:
    observations: /data/{year}/{doy}/{receiver}*
    options: {anon: true}
networks:
  japan:
    archives: [disk, noaa-cors]
    stations: [0759, no, 1e10]
events:
  mine: {network: japan, start: 2005-04-02, quiet: quiet-2000-07-02}
settings:
  voting: {combine: mean}
references:
  rate_max: {value: 100, source: 2019}
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "catalog.yaml").write_text(text, encoding)
    return open_catalog(tmp_path / "catalog.yaml")


def test_the_shipped_catalog_has_the_papers_storms_on_the_25_waas_sites():
    catalog = open_catalog(None)
    assert catalog.events["halloween-2003"].dates == [date(2003, 10, day) for day in (29, 30, 31)]
    assert {"april-2000", "july-2000", "november-2003", "march-2015", "may-2024"} < set(catalog.events)
    assert len(catalog.networks["waas-original"].receivers) == 25


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_catalog_adds_to_the_shipped_one_and_ids_stay_text(tmp_path, encoding):
    catalog = load(tmp_path, MINE, encoding)
    assert catalog.networks["japan"].receivers == ["0759", "NO", "1E10"]
    assert (catalog.archives["disk"].options, "may-2024" in catalog.events) == ({"anon": True}, True)
    voting = settings_for(catalog, {"voting.tolerance_m": "0.2"}).voting
    assert (voting.combine, voting.tolerance_m) == ("mean", 0.2)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (
            "observations",
            "observation",
            "line 3: archives.disk.observation: unknown key 'observation'; the nearest is 'observations'",
        ),
        ("{doy}", "{ddd}", "line 3: archives.disk.observations.0: '{ddd}' is not one of"),
        ("anon: true", "secret: hunter2", "line 4: archives.disk.options: 'secret' looks like a secret"),
        ("/data/", "https://me:hunter2@host/", "must not hold credentials"),
        ("[disk,", "[disc,", "line 7: networks.japan.archives: 'disc' is not defined; the nearest is 'disk'"),
        ("2005-04-02", "2005-02-30", "line 10: events.mine.start"),
        ("quiet: quiet-2000-07-02", "end: 2005-04-01", "line 10: events.mine: end is before start"),
        (
            "settings:",
            "  mine: {network: japan, start: 2006-01-01}\nsettings:",
            "line 11: events.mine: it is given twice",
        ),
        ("mean", "mode", "line 12: settings.voting.combine"),
        ("    stations", "\tstations", "line 8: this is not valid YAML"),
        ("rate_max", "rate_mx", "line 14: references.rate_mx: unknown quantity 'rate_mx'; the nearest is 'rate_max'"),
        ("rate_max", "prediction_hold_max", "needs its horizon, as in 'prediction_hold_max_30s'"),
        ("value: 100", "value: 100 mm/s", "line 14: references.rate_max.value: Input should be a valid number"),
        ("value: 100", "value: -1", "line 14: references.rate_max.value"),
        ("value: 100", "value: nan", "line 14: references.rate_max.value"),
        (", source: 2019", "", "line 14: references.rate_max.source"),
        ("{value: 100, source: 2019}", "100", "line 14: references.rate_max: give a value and its source"),
        (
            "network: japan,",
            "network: japan, references: {sigma: {value: 4, source: ours}},",
            "line 10: events.mine.references.sigma: unknown quantity 'sigma'; the nearest are 'sigma_vig', ",
        ),
        (MINE, "just text", "line 1: the catalog"),
    ],
)
def test_an_error_gives_the_key_and_the_line_and_no_secret(tmp_path, right, wrong, message):
    with pytest.raises(UsageError) as error:
        load(tmp_path, MINE.replace(right, wrong))
    assert message in str(error.value)
    assert "hunter2" not in str(error.value)
