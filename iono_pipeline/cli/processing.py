"""The commands that make things: run, demo and simulate."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.terminal import complain, say
from iono_pipeline.errors import InputError, UsageError

if TYPE_CHECKING:
    from iono_pipeline.pipeline.running import Run
    from iono_pipeline.simulation.scenario import Scenario
    from iono_pipeline.simulation.sites import Site

_MOST_LINES = 25


def run(
    out: options.Out,
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="INPUT...", help="Files, folders, globs or fsspec URLs.")
    ] = None,
    event: Annotated[
        str | None, typer.Option(metavar="NAME", help="The event's name. Default: that of the first input.")
    ] = None,
    only: Annotated[
        str | None, typer.Option(metavar="ANALYSIS,...", help="Only these analyses; 'truth' for none.")
    ] = None,
    assignments: options.Assignments = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if any file is lost in whole or part.")] = False,
) -> None:
    """Turn RINEX files into supertruth, containment bounds and a report."""
    from iono_pipeline.pipeline import running
    from iono_pipeline.pipeline.settings import parse_assignments

    result = running.run(
        inputs or [],
        out,
        event=event,
        settings=parse_assignments(assignments or ()),
        only=None if only is None else [name.strip() for name in only.split(",")],
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    _conclude(result, strict)


def _conclude(result: "Run", strict: bool = False) -> None:
    from iono_pipeline.products import summary
    from iono_pipeline.products.selection import Selection
    from iono_pipeline.store.history import History

    losses = [f"{record.status}: {record.file}: {record.reason}" for record in result.skipped_files]
    selection = Selection.of_run(History(result.store.url), result.id)
    if not result.samples:
        unused = [record for record in selection.manifests()[0].files if record.status == "unused"]
        for line in _shortened(losses + [f"unused: {record.file}: {record.reason}" for record in unused], "files"):
            complain(line)
        raise InputError("no supertruth could be made from these files")
    if selection.view.simulated:
        say(summary.SIMULATED)
    say(f"{result.event}: {summary.coverage(selection)}")
    skipped = [f"no {name}: {reason}" for name, reason in selection.view.skipped.items()]
    for line in [*summary.findings(selection), *skipped, *_shortened(summary.cautions(selection), "quality")]:
        say(f"  {line}")
    say(f"Files: {len(selection.manifests()[0].files)}, of which {len(losses)} lost in whole or part")
    for line in _shortened(losses, "files"):
        say(f"  {line}")
    say(f"Report: {result.report}")
    if strict and losses:
        raise InputError(f"{summary.counted(len(losses), 'file')} lost in whole or part, and --strict is set")


def _shortened(lines: list[str], table: str) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines[:_MOST_LINES] + [f"and {more} more; see `iono export STORE {table}`"] * (more > 0)


def demo(out: options.Out, seed: options.Seed = 0, workers: options.Workers = None) -> None:
    """Simulate a storm over the 25 original WAAS sites, and process it."""
    import tempfile

    from iono_pipeline.pipeline import running
    from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario
    from iono_pipeline.store.history import History

    history = History(out, create=True)
    with tempfile.TemporaryDirectory() as scratch:
        # The files stay beside a local store, so that its numbers can be traced to them.
        folder = Path(history.url) / "simulated" if history.objects.is_local else Path(scratch)
        _simulate(Scenario(_waas_sites(), seed=seed), folder)
        _conclude(running.run(folder / RINEX_FOLDER, out, event="simulated-storm", workers=workers, progress=True))


def simulate(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FOLDER", help="Where the files go.")],
    sites: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="CSV of site, latitude_deg, longitude_deg. Default: the original WAAS sites."
        ),
    ] = None,
    start: Annotated[datetime, typer.Option(metavar="TIME", help="GPS time.")] = datetime(2003, 10, 29, 19),
    hours: Annotated[float, typer.Option(min=0, max=24 * 366)] = 3,
    interval: Annotated[int, typer.Option(min=1, max=600, metavar="SECONDS")] = 5,
    receivers: Annotated[int, typer.Option(min=1, max=9, help="At each site.")] = 3,
    errors: Annotated[str, typer.Option(help="Measurement errors: realistic, storms-paper or none.")] = "realistic",
    storm: Annotated[float, typer.Option(min=0, max=10, help="The storm's strength; 0 is a quiet day.")] = 1,
    faulty: Annotated[bool, typer.Option(help="Make one receiver faulty.")] = True,
    seed: options.Seed = 0,
) -> None:
    """Write RINEX files of a simulated storm, and its true delays."""
    from iono_pipeline.simulation.scenario import RINEX_FOLDER, TRUE_DELAYS, Scenario
    from iono_pipeline.simulation.sites import parse_sites

    try:
        chosen = parse_sites(sites.read_bytes()) if sites else _waas_sites()
    except (InputError, OSError) as error:
        raise UsageError(f"{sites}: {getattr(error, 'strerror', error)}") from None
    if any((out / RINEX_FOLDER).glob("*")):
        raise UsageError(f"{out / RINEX_FOLDER} is not empty, and two simulations must not be mixed")
    scenario = Scenario(chosen, start, hours, interval, receivers, errors, storm, faulty, seed)
    _simulate(scenario, out)
    say(f"Simulated RINEX: {out / RINEX_FOLDER}\nTrue delays: {out / TRUE_DELAYS}")
    say(f"Faulty receiver: {scenario.faulty_receiver or 'none'}")


def _simulate(scenario: "Scenario", folder: Path) -> None:
    from iono_pipeline.pipeline.progress import TerminalProgress
    from iono_pipeline.simulation import scenario as simulation

    with TerminalProgress().stage("Simulated sites", len(scenario.sites)) as advance:
        simulation.simulate(scenario, folder, advance)


def _waas_sites() -> list["Site"]:
    from iono_pipeline.catalog.loading import shipped_catalog
    from iono_pipeline.gnss.geometry import Geodetic
    from iono_pipeline.simulation.sites import named_sites

    stations = shipped_catalog().networks["waas-original"].stations
    return named_sites(list(stations), [Geodetic(one.latitude_deg, one.longitude_deg, 0) for one in stations.values()])
