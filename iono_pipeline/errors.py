"""Failures that a user can act on. The command line prints them without a traceback."""


class IonoError(Exception):
    """A failure whose message names its cause."""


class UsageError(IonoError):
    """The call itself is wrong: an unknown setting, table or event, or an input that does not exist."""


class InputError(IonoError):
    """A file cannot be read, or its data cannot serve."""


class EventChangedError(IonoError):
    """Another run has replaced the run of an event that this one builds on."""


class MissingProductError(IonoError):
    """An analysis has no product there. The message gives the reason."""


class StoreError(IonoError):
    """A store cannot be opened, read or written."""


class DeleteDeniedError(StoreError):
    """The store's service does not let these credentials delete an object."""


class NoConditionalWriteError(StoreError):
    """The store's service does not implement writes that succeed only if their key is new."""


class DamagedUnitError(StoreError):
    """An object of a stored unit is missing or altered."""

    def __init__(self, unit: str, message: str) -> None:
        super().__init__(unit, message)
        self.unit = unit

    def __str__(self) -> str:
        return str(self.args[1])


class DamagedRecordError(StoreError):
    """A commit or a run's manifest is missing or altered."""


class IonoWarning(UserWarning):
    """There is a result, but some input was lost or needs care. It is for calls that leave no report to say so."""
