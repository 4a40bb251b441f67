"""The errors that reach a user as a message, never as a traceback."""


class InputError(Exception):
    """Bad input. The text gives the place, the cause and the fix; the command exits with status 2."""


class RunError(Exception):
    """A run could not go on, through no fault of its input; the command exits with status 1."""
