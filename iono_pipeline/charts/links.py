"""Links from the points of a chart, or the rows of a table, to the tracks behind them."""

from typing import Any

import pandas as pd


def window_links(station: Any, satellite: Any, time: Any, **more: Any) -> list[dict[str, str]]:
    """The `tracks` of a series. Further keys are `horizon_s` and `model`, or `other_station` and `other_satellite`."""
    table = pd.DataFrame({"station": station, "satellite": satellite, "at": time} | more)
    keys = list(table)
    return [dict(zip(keys, row, strict=True)) for row in table.astype(str).to_numpy().tolist()]


def link_notes(links: list[dict[str, str]]) -> list[str]:
    names = [
        dict.fromkeys(
            f"{link[f'{end}station']} {link[f'{end}satellite']}" for end in ("", "other_") if f"{end}station" in link
        )
        for link in links
    ]
    return [f"{' and '.join(ends)} at {link['at']}" for ends, link in zip(names, links, strict=True)]
