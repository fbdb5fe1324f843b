import pandas as pd
import pytest

from iono_pipeline.report.page import templates
from iono_pipeline.report.tables import heading, table_cells


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("p99_9_m", "99.9% (m)"),
        ("vertical_p99_999_mm_s", "Vertical 99.999% (mm/s)"),
        ("p95_low_mm_km", "95% low (mm/km)"),
        ("slope_m_per_1000km", "Slope (m/1000 km)"),
        ("speed_m_s", "Speed (m/s)"),
        ("mean_give_m", "Mean GIVE (m)"),
        ("max_station", "Its station"),
        ("samples", "Samples"),
        ("step2", "Step2"),
    ],
)
def test_a_heading_gives_the_column_in_words_with_its_unit(column, words):
    assert heading(column) == words


def test_a_heading_keeps_the_exported_name_within_reach():
    parts = templates().get_template("parts.html").module
    assert '<th title="max_m" class="number">Largest (m)</th>' in parts.grid(
        table_cells(pd.DataFrame({"max_m": [1.0]}), 5)
    )


def test_a_sentence_marks_its_times_and_escapes_the_rest():
    parts = templates().get_template("parts.html").module
    assert parts.sentence("at 2003-10-30T21:38:00 in <b>") == "At <time>2003-10-30T21:38:00</time> in &lt;b&gt;."


def test_a_key_in_a_cell_is_shown_in_words_with_its_name_within_reach_and_other_text_is_escaped():
    table = pd.DataFrame({"model": ["screened_raim"], "evidence": ["code <b>"], "source": ["<i>hold"]})
    page = templates().get_template("parts.html").module.grid(table_cells(table, 5))
    assert '<span title="screened_raim">Screened fit, worst satellite removed</span>' in page
    assert (">the code delay, &lt;b&gt;<" in page, "<td>&lt;i&gt;hold</td>" in page) == (True, True)
