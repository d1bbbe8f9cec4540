"""The exception tree, and the one warning class."""


class Error(Exception):
    """Base class of every error that nlpricing raises on purpose.

    Attributes:
        code: The code of the diagnostic, where the error is a reason to skip a group; else None.
    """

    code: str | None = None


class DataError(Error, ValueError):
    """The data, or a file that holds them, cannot be used as given."""


class SettingsError(Error, ValueError):
    """An argument, a tariff or a config value is not valid.

    Attributes:
        argument: The name of the argument at fault, where the error is about just one; else None.
    """

    argument: str | None = None


class NotIdentifiedError(Error):
    """The data and the schedules cannot determine what was asked for."""


class ModelWarning(UserWarning):
    """A result was computed, and there is a reason to doubt it."""
