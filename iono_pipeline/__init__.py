"""Ionospheric supertruth and containment bounds from RINEX archives. The names here are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iono_pipeline.errors import IonoError, IonoWarning
    from iono_pipeline.formats.files import read_navigation, read_observations
    from iono_pipeline.pipeline.delays import compute_delays
    from iono_pipeline.pipeline.run import run
    from iono_pipeline.pipeline.settings import Settings
    from iono_pipeline.products.store import open_store

    __version__: str

__all__ = [
    "IonoError",
    "IonoWarning",
    "Settings",
    "compute_delays",
    "open_store",
    "read_navigation",
    "read_observations",
    "run",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "IonoError": "errors",
    "IonoWarning": "errors",
    "Settings": "pipeline.settings",
    "compute_delays": "pipeline.delays",
    "open_store": "products.store",
    "read_navigation": "formats.files",
    "read_observations": "formats.files",
    "run": "pipeline.run",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("iono-pipeline")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
