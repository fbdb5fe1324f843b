"""Turning a template into a page, with links that keep the chosen view."""

import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, urlencode

import pandas as pd
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from iono_pipeline.analyses.core.chapter import FAMILIES
from iono_pipeline.charts.chart import Chart
from iono_pipeline.errors import UsageError
from iono_pipeline.products import summary
from iono_pipeline.products.cautions import other_settings
from iono_pipeline.products.export import write_csv
from iono_pipeline.products.selection import Selection
from iono_pipeline.report.interactive import plotly_figure
from iono_pipeline.report.page import templates
from iono_pipeline.report.table_words import cell_words
from iono_pipeline.vocabulary import RUN_STATE_WORDS

TEMPLATES = templates("iono_pipeline.dashboard")
TEMPLATES.globals |= {"in_words": cell_words, "run_states": RUN_STATE_WORDS}
_VIEW, _FILTERS = ("event", "run"), ("stratum",)


@dataclass(frozen=True)
class Links:
    path: str
    query: Mapping[str, str]

    def _url(self, path: str, kept: Iterable[str], more: Mapping[str, Any]) -> str:
        values = {key: self.query.get(key) for key in kept} | dict(more)
        query = urlencode({key: value for key, value in values.items() if value not in (None, "")})
        return quote(path) + f"?{query}" * bool(query)

    def page(self, path: str, /, **more: Any) -> str:
        """Another page of the same event or run."""
        return self._url(path, _VIEW, more)

    def here(self, **changes: Any) -> str:
        return self._url(self.path, self.query, changes)

    def figure(self, name: str) -> str:
        return self.here(data=name)

    def table(self, name: str) -> str:
        return self._url(f"/api/tables/{name}.csv", (*_VIEW, *_FILTERS), {})


def render(request: Request, template: str, selection: Selection | None = None, /, **values: Any) -> Response:
    site = request.app.state.site
    links = Links(request.scope["path"], dict(request.query_params))
    shared = {
        "links": links,
        "query": links.query,
        "families": FAMILIES,
        "store": site.history.url,
        "selection": selection,
    }
    if selection:
        shared |= {
            "events": sorted(site.history.head().events),
            "simulated": summary.SIMULATED * selection.view.simulated,
            "other_settings": other_settings(selection),
        }
    return HTMLResponse(TEMPLATES.get_template(template).render(shared | values))


def drawn(charts: Iterable[Chart]) -> list[tuple[Chart, dict[str, Any]]]:
    return [(chart, plotly_figure(chart)) for chart in charts if not chart.is_empty]


def figure_data(charts: Iterable[Chart], name: str, simulated: bool) -> Response:
    """What a page answers when its URL has `data=NAME`."""
    if (chart := next((one for one in charts if one.name == name), None)) is None:
        raise UsageError("this page has no such figure")
    return csv_response(iter([chart.table().assign(simulated=simulated or chart.simulated)]), chart.name)


def csv_response(parts: Iterator[pd.DataFrame], name: str) -> Response:
    """One part at a time, since supertruth can be larger than memory."""

    def chunks() -> Iterator[bytes]:
        for index, part in enumerate(parts):
            write_csv(iter([part]), text := io.BytesIO())
            yield text.getvalue().partition(b"\n")[2] if index else text.getvalue()

    return StreamingResponse(chunks(), media_type="text/csv", headers=attachment(f"{name}.csv"))


def attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{quote(name)}"'}
