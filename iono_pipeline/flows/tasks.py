"""The Prefect tasks, one for each day, each event and the cube, and the session that they share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler
from prefect.states import Completed, Failed, State

from iono_pipeline.catalog.archives import DayFiles, Finder
from iono_pipeline.errors import InputError, IonoError, UsageError
from iono_pipeline.flows import artifacts, jobs
from iono_pipeline.flows.cancelling import cancellable, silence_false_alarms, unless_cancelled
from iono_pipeline.pipeline import requests
from iono_pipeline.pipeline.cube import export_cube
from iono_pipeline.pipeline.engine.cluster import connect
from iono_pipeline.pipeline.engine.executor import Executor
from iono_pipeline.pipeline.engine.progress import Progress
from iono_pipeline.pipeline.requests.earlier_choices import Earlier
from iono_pipeline.pipeline.run import run_event
from iono_pipeline.pipeline.settings import Settings
from iono_pipeline.pipeline.stages.inventory import read_files
from iono_pipeline.products import summary
from iono_pipeline.products.answer_text import answer_lines
from iono_pipeline.products.cube.export import Exported
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.history import History
from iono_pipeline.store.leases import run_lease

# Each attempt makes its request afresh, on top of whatever the store then holds.
RequestMaker = Callable[[], requests.Request]


class Session:
    """A flow run's store, catalog and cluster. What a parameter leaves open comes from the worker's environment."""

    def __init__(
        self,
        store: str | None,
        catalog: str | None,
        scheduler: str | None,
        only: Sequence[str] | None,
        cube: str | None = None,
        carry_on: bool = False,
    ) -> None:
        silence_false_alarms()
        self.carry_on = carry_on
        self.catalog = requests.open_catalog(jobs.or_environment(catalog, jobs.CATALOG))
        self.only = requests.chosen_analyses(only)
        self._scheduler = jobs.or_environment(scheduler, jobs.SCHEDULER)
        if not (url := jobs.or_environment(store, jobs.STORE)):
            raise UsageError(f"give the parameter store, or set {jobs.STORE} where the flows run")
        self.cube = jobs.cube_to_keep(cube, url)
        self.history = History(url, create=True)

    @contextmanager
    def executor(self) -> Iterator[Executor]:
        progress = Progress(lambda line: get_run_logger().info(line))
        cluster = partial(connect, None, self._scheduler, self.catalog.cluster)
        self.history.upgrade()
        with Executor(self.history.units, cluster, progress) as executor, run_lease(self.history.objects, progress.say):
            yield executor

    def earlier(self, event: str) -> requests.Request | None:
        return requests.standing_request(self.history, event, self.catalog)

    def choices(self, job: jobs.Job) -> tuple[Settings, Earlier | None]:
        """The job's settings, and the earlier choices that they carry on, if they do."""
        if not self.carry_on:
            return job.settings, None
        earlier = Earlier.read(self.history, job.name)
        changes = earlier.with_changes(job.changes, self.catalog)
        return requests.settings_for(self.catalog, changes, job.event.network), earlier


def _may_pass(_task: object, _run: object, state: State) -> bool:
    return not isinstance(state.data, UsageError)


# Retries within a task cover seconds of trouble; these cover a restart of the archive, the store or the scheduler.
_retried = partial(
    task,
    retries=2,
    retry_delay_seconds=[5, 30],
    retry_condition_fn=_may_pass,
    cache_policy=NO_CACHE,
    persist_result=False,
)


@_retried(name="read-day", task_run_name="read {day}")
@cancellable
def read_day(day: date, fetch: Callable[[], DayFiles]) -> DayFiles:
    return fetch()


@_retried(name="process-event", task_run_name="process {event}")
@cancellable
def process_event(event: str, build: Callable[[], Selection]) -> int:
    """Returns how many days and files could not be fetched."""
    selection = build()
    artifacts.publish_event(selection)
    for line in answer_lines(selection):
        get_run_logger().info(line)
    if not selection.view.samples:
        raise UsageError("no supertruth could be made; the failures artifact says why")
    return sum(record.status == "failed" for record in selection.manifests()[0].files)


@_retried(name="export-cube", task_run_name="export the cube")
@cancellable
def update_cube(export: Callable[[], Exported]) -> None:
    get_run_logger().info(str(export()))


def gather(session: Session, executor: Executor, job: jobs.Job) -> RequestMaker:
    """List and read each day. One that fails is recorded, and the others go on."""
    reading = session.choices(job)[0].reading
    finder = Finder(session.catalog, session.catalog.networks[job.event.network], reading.systems)
    listings: dict[date, DayFiles | InputError] = {}

    def fetch(day: date) -> DayFiles:
        listings[day] = found = finder.files(day)
        needed = [source for source in found.sources if not session.catalog.archives[source.archive].optional]
        if failed := read_files(executor, needed, reading).failed:
            raise InputError(f"{failed[0].file}: {failed[0].reason}")
        return found

    for day in job.event.dates:
        try:
            unless_cancelled(read_day(day, partial(fetch, day)))
        except InputError as error:
            listings.setdefault(day, error)

    def request() -> requests.Request:
        settings, earlier = session.choices(job)
        before = session.earlier(job.name)
        if job.extend and before and before.about.get("network") != job.event.network:
            raise UsageError(
                f"the store's event {job.name} is not of the network {job.event.network}; give another name"
            )
        listed = requests.from_listings(job.name, job.event, listings, settings, before, job.extend)
        listed = replace(listed, given=list(job.changes or ()))
        if earlier:
            listed = earlier.carried_into(listed, session.catalog)
        return requests.with_references(listed, session.catalog)

    return request


def process_all(session: Session, events: Mapping[str, Callable[[Executor], RequestMaker]]) -> State:
    """Process each event's request. The run fails only if every event does, and ends as Partial if anything did."""
    failures, unfetched, cube_failure = {}, 0, ""

    def build(request: RequestMaker) -> Selection:
        return Selection.of_run(session.history, run_event(session.history, executor, request(), session.only).id)

    with session.executor() as executor:
        for event, prepare in events.items():
            try:
                unfetched += unless_cancelled(process_event(event, partial(build, prepare(executor))))
            except IonoError as error:
                failures[event] = str(error)
        if session.cube and session.history.head().everything.samples:
            try:
                unless_cancelled(update_cube(partial(export_cube, session.history, executor, session.cube)))
            except IonoError as error:
                cube_failure = str(error)
                artifacts.publish_failures("cube", [(session.cube.url, "failed", cube_failure)])
    if failures:
        artifacts.publish_failures("events", [(event, "failed", reason) for event, reason in failures.items()])
    APILogHandler().flush()  # logs go in batches, and whoever follows the run stops reading once it has ended
    notes = [f"{event}: {reason}" for event, reason in failures.items()]
    notes += [f"{unfetched} days or files could not be fetched; run again to retry them"] * (unfetched > 0)
    if cube_failure:
        notes.append(f"the cube is not up to date: {cube_failure}")
    if failures and len(failures) == len(events):
        return Failed(message="; ".join(notes))
    return (
        Completed(name="Partial", message="; ".join(notes))
        if notes
        else Completed(message=f"{summary.counted(len(events), 'event')} done")
    )
