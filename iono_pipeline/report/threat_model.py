"""The threat model as the report and the dashboard's overview show it."""

from dataclasses import dataclass

from iono_pipeline.products.selection import Selection
from iono_pipeline.products.summary import figure_text, status_counts, support_words
from iono_pipeline.products.threat_model import EXCEEDS, INSUFFICIENT, threat_model


@dataclass(frozen=True)
class ShownRow:
    """`value` and `reference` have their unit, or are empty. `support` is the basis and the evidence."""

    quantity: str
    status: str
    value: str
    support: str
    reference: str
    reference_source: str
    note: str


@dataclass(frozen=True)
class ShownThreatModel:
    """`valued` rows have a value, those that exceed their reference first. The others are `unvalued`."""

    counts: str
    valued: list[ShownRow]
    unvalued: list[ShownRow]


def shown_threat_model(selection: Selection) -> ShownThreatModel:
    table = threat_model(selection)
    rows = [
        ShownRow(
            row.quantity,
            row.status,
            figure_text(row.value, row.unit),
            support_words(row.basis, row.evidence),
            figure_text(row.reference, row.unit),
            row.reference_source,
            row.note,
        )
        for row in table.itertuples()
    ]
    rows.sort(key=lambda row: row.status != EXCEEDS)
    return ShownThreatModel(
        status_counts(table),
        [row for row in rows if row.status != INSUFFICIENT],
        [row for row in rows if row.status == INSUFFICIENT],
    )
