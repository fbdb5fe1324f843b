"""What a user is told about settings: their help, and the near matches of a mistyped one."""

import re

import pytest
from pydantic import ValidationError

from iono_pipeline.errors import UsageError
from iono_pipeline.pipeline.requests import open_catalog
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.vocabulary import SECTION_TITLES

MASKS = {"geometry.elevation_mask_deg", "biases.elevation_mask_deg"}
EPOCHS = {"decorrelation.epoch_s", "gradients.epoch_s", "grid.epoch_s"}
UNITS = {"_mm_s": "mm/s", "_m_s": "m/s", "_mm_km": "mm/km", "_s": "seconds", "_km": "km", "_m": "metres"}
UNITS |= {"_deg": "degrees", "_h": "hours", "_mib": "MiB"}


def suggested(error):
    return re.findall(r"'([\w.]+)'", str(error.value).partition("the nearest")[2].partition("[type")[0])


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("elevation_mask", MASKS),
        ("arcs.elevaton_mask", MASKS),
        ("epoch_s", EPOCHS),
        ("voting.epoch_s", EPOCHS),
        ("gird.epoch_s", EPOCHS),
        ("prediction.max_slope", {"prediction.max_slope_mm_s"}),
        ("predicton", {"prediction"}),
    ],
)
def test_a_mistyped_or_misplaced_key_lists_every_near_match(key, meant):
    with pytest.raises(UsageError) as error:
        Settings().changed({key: 1})
    assert meant <= set(suggested(error))
    assert len(suggested(error)) <= len(meant) + 1


def test_python_and_a_catalog_list_them_too_with_the_keys_own_section_first(tmp_path):
    with pytest.raises(ValidationError) as error:
        Settings(biases={"elevation_mask": 1})
    assert suggested(error) == ["biases.elevation_mask_deg", "geometry.elevation_mask_deg"]
    (tmp_path / "catalog.yaml").write_text("settings:\n  voting:\n    combine: mean\n    mask: 10\n")
    with pytest.raises(UsageError, match=r"line 4: settings\.voting\.mask") as error:
        open_catalog(tmp_path / "catalog.yaml")
    assert set(suggested(error)) == MASKS


def test_a_dotted_key_in_a_catalog_is_told_to_nest(tmp_path):
    (tmp_path / "catalog.yaml").write_text("settings:\n  grid.epoch_s: 60\n")
    with pytest.raises(UsageError, match="the section 'grid' is a mapping, with 'epoch_s' inside it"):
        open_catalog(tmp_path / "catalog.yaml")


@pytest.mark.parametrize(("name", "section"), list(Settings()), ids=list(Settings.model_fields))
def test_each_setting_has_a_title_and_help_that_stands_alone_and_names_its_unit(name, section):
    assert name in SECTION_TITLES
    for key, field in type(section).model_fields.items():
        assert field.title, key
        assert re.fullmatch(r"[A-Z].{40,}\.", field.description), key
        assert not re.match(r"(Nor|So|It|Its|They|Their|That|Those|Of|Between)\b", field.description), key
        assert next((unit for ending, unit in UNITS.items() if key.endswith(ending)), "") in field.description, key
