"""The one exception that users are meant to see."""


class InputError(ValueError):
    """Something that the user supplied cannot be used.

    The message names the file or key, the cause and, where there is one, the cure. Commands print it
    without a traceback.
    """
