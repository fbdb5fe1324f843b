"""The threat model as the report and the dashboard's overview show it."""

from dataclasses import dataclass

from iono_pipeline.products.selection import Selection
from iono_pipeline.products.summary import figure_text, status_counts
from iono_pipeline.products.threat_model import EXCEEDS, INSUFFICIENT, threat_model


@dataclass(frozen=True)
class ShownRow:
    """`value` and `reference` have their unit, and are empty where there is none."""

    quantity: str
    status: str
    value: str
    basis: str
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
            "" if row.status == INSUFFICIENT else ", ".join(filter(None, (row.basis, row.evidence))),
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
