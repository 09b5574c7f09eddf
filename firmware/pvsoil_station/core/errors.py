"""The one exception that is shown to people without a traceback."""


class UserError(Exception):
    """A mistake in settings, arguments or input. The message names the cause and the cure."""
