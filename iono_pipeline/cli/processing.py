"""The commands that make things: run, demo and simulate."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from iono_pipeline.cli import options
from iono_pipeline.cli.startup import lasting_imports
from iono_pipeline.cli.terminal import complain, say, shortened
from iono_pipeline.errors import InputError, UsageError

if TYPE_CHECKING:
    from iono_pipeline.pipeline.requests import Request
    from iono_pipeline.pipeline.run import Run
    from iono_pipeline.simulation.scenario import Scenario
    from iono_pipeline.simulation.sites import Site

# A run's summary fits one screen. Only the list of lost files comes on top.
_SUMMARY_LINES = 20


def run(
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT...", help="Observation and orbit files: paths, folders, globs or URLs."),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option("--out", "-o", metavar="STORE", help="The store for the results: a folder or an s3:// URL."),
    ] = None,
    event: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A name for these inputs in the store. Without inputs, the catalog's event to fetch."
        ),
    ] = None,
    catalog: options.Catalog = None,
    only: options.Only = None,
    assignments: options.Assignments = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    carry_on: options.CarryOn = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if any file is lost in whole or part.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the files, their sizes and any gaps, and process nothing.")
    ] = False,
) -> None:
    """Turn RINEX files into ionospheric delays, a threat model and a report."""
    with lasting_imports():
        from iono_pipeline.pipeline import requests
        from iono_pipeline.pipeline.run import run as run_pipeline
        from iono_pipeline.pipeline.settings import parse_assignments

    changes = parse_assignments(assignments or ())
    if dry_run:
        request = requests.make_request(inputs or [], out, event, requests.open_catalog(catalog), changes, carry_on)
        _preview_drops(request, out, requests.chosen_analyses(options.analyses(only)))
        _preview(request)
        return
    if out is None:
        raise UsageError("give the store with --out")
    result = run_pipeline(
        inputs,
        out,
        event=event,
        catalog=catalog,
        settings=changes,
        only=options.analyses(only),
        workers=workers,
        scheduler=scheduler,
        progress=True,
        carry_on=carry_on,
    )
    _conclude(result, strict)


def _preview_drops(request: "Request", out: str | None, only: list[str]) -> None:
    from iono_pipeline.pipeline.requests.drops import Notice
    from iono_pipeline.pipeline.requests.inputs import existing_history

    if history := existing_history(out):
        notice, analyses = Notice(history, request, complain), [*only, *request.analyses]
        notice.before_the_work(analyses)
        notice.in_a_dry_run(analyses)


def _preview(request: "Request") -> None:
    from iono_pipeline.products.summary import counted
    from iono_pipeline.remote import redacted

    for source in request.sources:
        say(f"{source.size:>12}  {redacted(source.url)}")
    for gap in request.gaps:
        say(f"{'absent':>12}  {gap}")
    size = sum(source.size for source in request.sources)
    totals = counted(len(request.sources), "file"), counted(size, "byte"), counted(len(request.gaps), "gap")
    say(f"{request.event}: {', '.join(totals)}")
    for warning in request.warnings:
        complain(f"Warning: {warning}")
    if failed_days := [outage.reason for outage in request.outages if outage.kind == "listing"]:
        raise InputError("\n".join(failed_days))


def _conclude(result: "Run", strict: bool = False) -> None:
    from iono_pipeline.products import summary
    from iono_pipeline.products.answer_text import answer_lines
    from iono_pipeline.products.selection import Selection
    from iono_pipeline.store.history import History

    selection = Selection.of_run(History(result.store.url), result.id)
    files, failures, lost = selection.manifests()[0].files, summary.failures(selection), len(result.skipped_files)
    if not result.samples:
        unused = [f"unused: {record.file}: {record.reason}" for record in files if record.status == "unused"]
        for line in shortened(failures + unused, "files"):
            complain(line)
        raise InputError("no supertruth could be made from these files")
    for line in answer_lines(selection, _SUMMARY_LINES - 1):
        say(line)
    for line in shortened(failures, "files"):
        say(f"  {line}")
    say(f"Report: {result.report}")
    if strict and lost:
        raise InputError(f"{summary.counted(lost, 'file')} lost in whole or part, and --strict is set")


def demo(out: options.Out, seed: options.Seed = 0, workers: options.Workers = None) -> None:
    """Simulate a storm over the 25 original WAAS sites, and process it."""
    import tempfile

    from iono_pipeline.pipeline.run import run as run_pipeline
    from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario
    from iono_pipeline.store.history import History

    history = History(out, create=True)
    with tempfile.TemporaryDirectory() as scratch:
        # The files stay beside a local store, so that its numbers can be traced to them.
        folder = Path(history.url) / "simulated" if history.objects.is_local else Path(scratch)
        _simulate(Scenario(waas_sites(), seed=seed), folder)
        _conclude(run_pipeline(folder / RINEX_FOLDER, out, event="simulated-storm", workers=workers, progress=True))


def simulate(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FOLDER", help="Where the files go.")],
    sites: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="CSV of site, latitude_deg, longitude_deg. Default: the original WAAS sites."
        ),
    ] = None,
    start: Annotated[datetime, typer.Option(metavar="TIME", help="When the data begin, in GPS time.")] = datetime(
        2003, 10, 29, 19
    ),
    hours: Annotated[float, typer.Option(min=0, max=24 * 366, help="How many hours of data to write.")] = 3,
    interval: Annotated[int, typer.Option(min=1, max=600, metavar="SECONDS", help="The sampling interval.")] = 5,
    receivers: Annotated[int, typer.Option(min=1, max=9, help="How many receivers each site has.")] = 3,
    errors: Annotated[str, typer.Option(help="Measurement errors: realistic, storms-paper or none.")] = "realistic",
    storm: Annotated[float, typer.Option(min=0, max=10, help="The storm's strength; 0 is a quiet day.")] = 1,
    faulty: Annotated[bool, typer.Option(help="Make one receiver faulty.")] = True,
    seed: options.Seed = 0,
    front_height_m: Annotated[
        float, typer.Option(help="The step in vertical delay across the storm's front, in metres.")
    ] = 7,
    front_width_km: Annotated[
        float, typer.Option(help="The front's width in km: its height over its steepest gradient.")
    ] = 150,
    front_speed_m_s: Annotated[float, typer.Option(help="The front's speed over the ground, in m/s.")] = 200,
    front_heading_deg: Annotated[
        float, typer.Option(help="Where the front moves to, in degrees clockwise from north.")
    ] = 225,
    third_carrier: Annotated[bool, typer.Option("--third-carrier", help="Add L5 code and carrier.")] = False,
    ca_code: Annotated[bool, typer.Option("--ca-code", help="Log C1, with its satellite biases, and not P1.")] = False,
    affected: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RECEIVER",
            help="Only this receiver has the lock losses, slips, clock faults and cross-correlation. "
            "Repeatable. Default: all.",
        ),
    ] = None,
    lock_loss_mm_s: Annotated[
        float | None,
        typer.Option(help="Lose L2 when the slant delay changes faster than this, in mm/s. Default: never."),
    ] = None,
    lock_loss_s: Annotated[
        float, typer.Option(help="The median length of a loss of lock, in seconds. With 0, no epoch is lost.")
    ] = 60,
    lose_all_carriers: Annotated[
        bool, typer.Option("--lose-all-carriers", help="A loss of lock takes the whole satellite, and not just L2.")
    ] = False,
    hard_slips_per_hour: Annotated[
        float, typer.Option(help="How often each satellite has an unflagged slip, such as 3 cycles of L1 with 4 of L2.")
    ] = 0,
    clock_drift_ppm: Annotated[
        float, typer.Option(help="How fast the receiver's clock gains, in parts per million.")
    ] = 0,
    clock_offset_ms: Annotated[
        float, typer.Option(help="How far ahead the receiver's clock is at the start, in milliseconds.")
    ] = 0,
    restarts: Annotated[
        int, typer.Option(help="How many times each receiver restarts, to sample at another fraction of a second.")
    ] = 0,
    cross_correlating: Annotated[
        bool,
        typer.Option(
            "--cross-correlating", help="Act as a cross-correlating receiver: log C1, and C1 + (P2 - P1) as P2."
        ),
    ] = False,
) -> None:
    """Write RINEX files of a simulated storm, and its true delays."""
    from iono_pipeline.simulation.scenario import BIAS_FOLDER, RINEX_FOLDER, TRUE_DELAYS, TRUE_FAULTS, Scenario
    from iono_pipeline.simulation.sites import parse_sites

    try:
        chosen = parse_sites(sites.read_bytes()) if sites else waas_sites()
    except (InputError, OSError) as error:
        raise UsageError(f"{sites}: {getattr(error, 'strerror', error)}") from None
    if any((out / RINEX_FOLDER).glob("*")):
        raise UsageError(f"{out / RINEX_FOLDER} is not empty, and two simulations must not be mixed")
    scenario = Scenario(
        chosen,
        start,
        hours,
        interval,
        receivers,
        errors,
        storm,
        faulty,
        seed,
        front_height_m=front_height_m,
        front_width_km=front_width_km,
        front_speed_m_s=front_speed_m_s,
        front_heading_deg=front_heading_deg,
        third_carrier=third_carrier,
        ca_code=ca_code,
        affected=[name.upper() for name in affected or ()],
        lock_loss_mm_s=lock_loss_mm_s,
        lock_loss_s=lock_loss_s,
        lose_all_carriers=lose_all_carriers,
        hard_slips_per_hour=hard_slips_per_hour,
        clock_drift_ppm=clock_drift_ppm,
        clock_offset_ms=clock_offset_ms,
        restarts=restarts,
        cross_correlating=cross_correlating,
    )
    _simulate(scenario, out)
    say(f"Simulated RINEX: {out / RINEX_FOLDER}\nTrue delays: {out / TRUE_DELAYS}")
    if scenario.lists_faults:
        say(f"True faults: {out / TRUE_FAULTS}")
    if scenario.publishes_biases:
        say(f"Satellite biases: {out / BIAS_FOLDER}")
    say(f"Faulty receiver: {scenario.faulty_receiver or 'none'}")


def _simulate(scenario: "Scenario", folder: Path) -> None:
    from iono_pipeline.pipeline.engine.progress import TerminalProgress
    from iono_pipeline.simulation import scenario as simulation

    with TerminalProgress().stage("Simulated sites", len(scenario.sites)) as advance:
        simulation.simulate(scenario, folder, advance)


def waas_sites() -> list["Site"]:
    from iono_pipeline.catalog.loading import shipped_catalog
    from iono_pipeline.simulation.sites import network_sites

    return network_sites(shipped_catalog().networks["waas-original"].stations)
