"""The exceptions that the station expects."""


class UserError(Exception):
    """A mistake in settings, arguments or input. The message names the cause and the cure."""


class SensorFault(Exception):
    """A sensor gave no believable reading. The message says what to look at."""
