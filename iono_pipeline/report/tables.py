"""A table as the templates show it."""

from typing import Any

import pandas as pd


def table_cells(table: pd.DataFrame, most_rows: int) -> dict[str, Any]:
    """Each cell's text and class. Columns that are empty throughout are left out."""
    shown = table.head(most_rows)
    weak = shown["unsupported"].str.split() if "unsupported" in shown else [()] * len(shown)
    shown = shown.drop(columns=["unsupported", "simulated"], errors="ignore")
    shown = shown.dropna(axis="columns", how="all") if len(shown) else shown
    numeric = [pd.api.types.is_numeric_dtype(shown[name]) for name in shown]
    rows = [
        [
            (cell_text(value), "weak number" if name in unsupported else "number" * is_number)
            for name, value, is_number in zip(shown, row, numeric, strict=True)
        ]
        for row, unsupported in zip(shown.to_numpy(object), weak, strict=True)
    ]
    return {"head": list(zip(shown, numeric, strict=True)), "rows": rows, "more": len(table) - len(rows)}


def cell_text(value: Any) -> str:
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2g}" if 0 < abs(value) < 0.001 else f"{value:.3f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
