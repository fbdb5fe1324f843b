"""What to run: loose inputs, catalog events, reprocessing and dry runs."""

from iono_pipeline.pipeline.requests.catalog_events import from_listings, list_days, standing_request
from iono_pipeline.pipeline.requests.choices import chosen_analyses, event_name, named, open_catalog, settings_for
from iono_pipeline.pipeline.requests.inputs import from_inputs, make_request
from iono_pipeline.pipeline.requests.request import Location, Request, with_references

__all__ = [
    "Location",
    "Request",
    "chosen_analyses",
    "event_name",
    "from_inputs",
    "from_listings",
    "list_days",
    "make_request",
    "named",
    "open_catalog",
    "settings_for",
    "standing_request",
    "with_references",
]
