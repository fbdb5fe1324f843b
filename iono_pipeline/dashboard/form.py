"""The reprocessing form, made from the settings model, and the page that follows its run."""

import json
from typing import Any
from uuid import UUID

from fastapi import APIRouter, Request, Response

from iono_pipeline.dashboard import jobs
from iono_pipeline.dashboard.rendering import render
from iono_pipeline.dashboard.site import ThisSite
from iono_pipeline.pipeline.settings import Settings, setting_limits
from iono_pipeline.vocabulary import SECTION_TITLES

router = APIRouter(include_in_schema=False)


def _sections(values: Settings) -> dict[str, list[dict[str, Any]]]:
    """A field is a number, a choice, or text. The text of a list or a mapping is JSON."""
    sections = {}
    for name, section in values:
        current, fields = section.model_dump(mode="json"), []
        for key, about in section.model_json_schema()["properties"].items():
            kind, value = about.get("type"), current[key]
            choices = about.get("enum") or (["true", "false"] if kind == "boolean" else [])
            fields.append(
                {
                    "key": f"{name}.{key}",
                    "label": about["title"],
                    "description": about["description"],
                    "limits": "" if choices else setting_limits(about),
                    "choices": choices,
                    "plain": kind == "string" or value is None or isinstance(value, str),
                    "numeric": kind in ("number", "integer"),
                    "value": f"{value:.15g}"
                    if isinstance(value, float)
                    else value
                    if isinstance(value, str)
                    else ""
                    if value is None
                    else json.dumps(value),
                }
            )
        sections[name] = fields
    del sections["exclusions"]  # they have a part of the form to themselves
    return sections


@router.get("/reprocess")
def form(request: Request, site: ThisSite, event: str = "", run: str = "") -> Response:
    if not (head := site.history.head()).run:
        return render(request, "empty.html")
    selection = site.select(event, run)
    whole = [one.event for one in selection.whole_manifests() if one.event in head.events]
    base, problem = site.history.manifest(head.events[whole[-1]]), jobs.trouble(site)
    exclusions = {
        json.dumps(one): one for name in whole for one in site.history.manifest(head.events[name]).view.exclusions
    }
    return render(
        request,
        "reprocess.html",
        trouble=problem,
        every_event=sorted(head.events),
        chosen=whole,
        base=base,
        settings=_sections(Settings.model_validate(base.settings)),
        section_titles=SECTION_TITLES,
        exclusions=exclusions,
        recent=[] if problem else jobs.recent(site),
    )


@router.get("/reprocess/{job}")
def job_page(request: Request, site: ThisSite, job: UUID) -> Response:
    return render(request, "job.html", job=jobs.follow(site, job, 0))
