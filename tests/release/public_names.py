"""The names that programs may rely on, listed from whichever iono_pipeline is imported.

The listing has an entry for each thing that has names, such as a command, a function or a table. An entry has its
`names`, those that a caller must give (`required`), and those that are given by position, in order (`positional`).
"""

import contextlib
import copy
import dataclasses
import inspect
import pkgutil
import re
import typing
from pathlib import Path

import typer.main
import yaml
from fastapi.openapi.utils import get_openapi
from fastapi.testclient import TestClient

import iono_pipeline
from iono_pipeline import dashboard
from iono_pipeline.analyses.core.chapter import FAMILIES
from iono_pipeline.analyses.core.strata import DIVISIONS
from iono_pipeline.catalog.model import Catalog
from iono_pipeline.cli.main import app
from iono_pipeline.dashboard.app import create_app
from iono_pipeline.dashboard.site import RememberingHistory, Site
from iono_pipeline.pipeline.requests import chosen_analyses, open_catalog
from iono_pipeline.products.tables import TABLES

EVENT = "kept"
PACKAGE = Path(iono_pipeline.__file__).parent


def entry(names, required=(), positional=()):
    parts = {"names": sorted(set(names)), "required": sorted(required), "positional": list(positional)}
    return {part: values for part, values in parts.items() if values}


def broken(released, current):
    """A sentence for each way in which a program written for the `released` listing could fail on the `current` one."""
    found = []
    for thing, before in released.items():
        if thing not in current:
            found.append(f"{thing} is gone")
            continue
        now = current[thing]
        found += [f"{thing} has lost {name}" for name in before.get("names", ()) if name not in now.get("names", ())]
        found += [
            f"{thing} requires {name}" for name in now.get("required", ()) if name not in before.get("required", ())
        ]
        positional = before.get("positional", [])
        if now.get("positional", [])[: len(positional)] != positional:
            found.append(f"{thing} no longer takes {', '.join(positional)} in that order")
    return found


def browser(store):
    return TestClient(create_app(Site(RememberingHistory(str(store)))), base_url="http://localhost:8050")


def interface():
    """All that can be listed without a store."""
    catalog = open_catalog(None)
    sources = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    return {
        **_commands(),
        **_exports(),
        **_routes(),
        **_flows(),
        **_schema("settings", iono_pipeline.Settings.model_json_schema()),
        **_schema("catalog", Catalog.model_json_schema()),
        **{f"shipped {kind}": entry(getattr(catalog, kind)) for kind in ("archives", "networks", "events")},
        "environment": entry(re.findall(r"\bIONO_[A-Z_]+", sources)),
        "analyses": entry(chosen_analyses(["all"])),
        "default analyses": entry(chosen_analyses(None)),
        "dashboard families": entry(FAMILIES),
        "divisions": entry(DIVISIONS),
        "tables": entry(TABLES),
    }


def results(store_folder, rinex_folder):
    """The columns, variables, strata and fields that come out of a store with every analysis of EVENT."""
    store, client = iono_pipeline.open_store(store_folder), browser(store_folder)
    found = {}
    for name in TABLES:
        # A store has no product of an analysis that came after it. A table that it did give is still missed.
        with contextlib.suppress(iono_pipeline.errors.MissingProductError):
            found[f"table {name}"] = entry(store.table(name, EVENT))
    found["Store.truth()"] = entry(store.truth(EVENT).variables)
    (event,) = client.get("/api/events").json()
    for analysis in event["products"]:
        found[f"product {analysis}"] = entry(store.product(analysis, EVENT).variables)
        found[f"strata of {analysis}"] = entry(client.get(f"/api/strata/{analysis}?event={EVENT}").json())
    worst = store.table("worst", EVENT).iloc[0]
    queries = {
        "track": {"station": worst.station, "satellite": worst.satellite, "at": worst.time},
        "compare": {"before": event["run"], "after": event["run"]},
    }
    for path in ("events", "summary", "coverage", "tables/bounds", "track", "runs", "compare", "settings"):
        answer = client.get(f"/api/{path}", params=queries.get(path)).raise_for_status().json()
        found[f"answer of /api/{path}"] = entry(answer[0] if isinstance(answer, list) else answer)
    found["read_observations()"] = entry(iono_pipeline.read_observations(min(rinex_folder.glob("*_GO.*"))))
    found["read_navigation()"] = entry(iono_pipeline.read_navigation(min(rinex_folder.glob("*_GN.*"))))
    return found


def _commands():
    group, found = typer.main.get_command(app), {}
    for name, command in {"": group, **group.commands}.items():
        options = [one for one in command.params if one.param_type_name == "option"]
        found[f"command iono {name}".strip()] = entry(
            [flag if one.is_flag else f"{flag} VALUE" for one in options for flag in (*one.opts, *one.secondary_opts)],
            [one.opts[0] for one in command.params if one.required],
            [one.name for one in command.params if one not in options],
        )
    return found


def _signature(function):
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    return entry(
        [one.name for one in parameters],
        [one.name for one in parameters if one.default is one.empty],
        [one.name for one in parameters if one.kind is one.POSITIONAL_OR_KEYWORD],
    )


def _exports():
    found = {"exports": entry(iono_pipeline.__all__)}
    for name in iono_pipeline.__all__:
        if inspect.isfunction(export := getattr(iono_pipeline, name)):
            found[f"function {name}"] = _signature(export)
    run = typing.get_type_hints(iono_pipeline.run)["return"]
    store = typing.get_type_hints(iono_pipeline.open_store)["return"]
    skipped_file = typing.get_args(typing.get_type_hints(run)["skipped_files"])[0]
    found["result of run"] = entry(field.name for field in dataclasses.fields(run))
    found["skipped file of run"] = entry(skipped_file.model_fields)
    for label, kind in (("Store", store), ("Settings", iono_pipeline.Settings)):
        own = [base for base in kind.__mro__ if base.__module__.startswith("iono_pipeline")]
        members = {name for base in own for name in vars(base) if not name.startswith(("_", "model_"))}
        found[f"class {label}"] = entry(members)
        for name in members:
            if inspect.isroutine(getattr(kind, name)):
                found[f"method {label}.{name}"] = _signature(getattr(kind, name))
    return found


def _routes():
    """The pages are left out of the product's own schema, so one is made here with every route in it."""
    routes = []
    for module in pkgutil.iter_modules(dashboard.__path__, f"{dashboard.__name__}."):
        for name in ("router", "_router"):
            routes += getattr(getattr(pkgutil.resolve_name(module.name), name, None), "routes", ())
    shown = [_in_schema(route) for route in routes]
    schema, found = get_openapi(title="all", version="0", routes=shown), {}
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            route, parameters = f"route {method.upper()} {path}", operation.get("parameters", ())
            required = [one["name"] for one in parameters if one["required"]]
            found[route] = entry([one["name"] for one in parameters], required)
            if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
                found |= _schema(f"body of {method.upper()} {path}", body["schema"], schema["components"]["schemas"])
    return found


def _in_schema(route):
    shown = copy.copy(route)
    shown.include_in_schema = True
    return shown


def _flows():
    found = {}
    for deployment in yaml.safe_load((PACKAGE.parent / "flows" / "prefect.yaml").read_text())["deployments"]:
        flow = pkgutil.resolve_name(deployment["entrypoint"])
        found[f"flow {deployment['entrypoint']}"] = _signature(flow.fn)
        about = [deployment["entrypoint"], f"work pool {deployment['work_pool']['name']}"]
        found[f"deployment {flow.name}/{deployment['name']}"] = entry(about)
    return found


def _schema(label, schema, definitions=None):
    """The keys of each object in a JSON schema, and the choices of each key that has any, by dotted path."""
    definitions, found = definitions or schema.get("$defs", {}), {}
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    if "enum" in schema:
        found[f"choices of {label}"] = entry(schema["enum"])
    if "properties" in schema:
        found[label] = entry(schema["properties"], schema.get("required", ()))
    for key, inner in schema.get("properties", {}).items():
        found |= _schema(f"{label}.{key}", inner, definitions)
    contents = [schema.get("items"), schema.get("additionalProperties"), *schema.get("patternProperties", {}).values()]
    for inner in (*contents, *schema.get("anyOf", ())):
        if isinstance(inner, dict):
            found |= _schema(label, inner, definitions)
    return found
