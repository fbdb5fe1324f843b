"""Ending a cancelled run as cancelled.

Prefect stops a run with SIGTERM, and reports the task that the signal meets as crashed. Here that task ends in the
state Cancelled, and the flow then takes the signal. A SIGTERM from anywhere else is still a crash.
"""

import contextlib
import functools
import logging
import signal
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import httpx
from prefect import get_client, get_run_logger
from prefect.exceptions import ObjectNotFound, TerminationSignal
from prefect.runtime import flow_run
from prefect.states import Cancelled, State

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
CANCELLED = "Stopping, as the run was cancelled. The work done so far is kept, and the next run reuses it"
# What Prefect would go on to log. The last is what it knows of the flow before its runner marks that as cancelled.
_FALSE_ALARMS = ("Crash detected", *(f"Finished in state {name}" for name in ("Crashed", "Cancelled", "Running")))


def cancellable(body: Callable[Arguments, Result]) -> Callable[Arguments, Result | State[Any]]:
    """For the body of a task, whose caller must pass the result to `unless_cancelled`."""

    @functools.wraps(body)
    def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result | State[Any]:
        try:
            return body(*arguments, **keywords)
        except TerminationSignal:
            if not _is_cancelled(flow_run.id):
                raise
            get_run_logger().info(CANCELLED)
            return Cancelled(message="The flow run was cancelled.")

    return guarded


def unless_cancelled(result: Result | State[Any]) -> Result:
    """The result of a task. If it was cancelled, the flow gets the signal that the task held back."""
    if isinstance(result, State):
        raise TerminationSignal(signal.SIGTERM)
    return result


def silence_false_alarms() -> None:
    """Keeps Prefect's reports of a crash out of a cancelled run's log, also if a task was only waiting to retry."""
    for name in ("prefect.task_runs", "prefect.flow_runs"):
        logging.getLogger(name).addFilter(_is_worth_logging)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    return not (str(record.msg).startswith(_FALSE_ALARMS) and _is_cancelled(getattr(record, "flow_run_id", None)))


def _is_cancelled(flow_run_id: Any) -> bool:
    """Whether the run's runner or its server has cancelled it. If neither says so, the run counts as crashed."""
    if not flow_run_id:
        return False
    # A runner that shuts down tells the server only afterwards, and Prefect has no public way to ask the runner.
    with contextlib.suppress(ImportError):
        from prefect._internal.control_listener import get_intent

        if get_intent() == "cancel":
            return True
    try:
        with get_client(sync_client=True) as client:
            state = client.read_flow_run(flow_run_id).state
    except (httpx.HTTPError, ObjectNotFound):
        return False
    return state is not None and (state.is_cancelling() or state.is_cancelled())
