"""The one exception that users are meant to see."""


class InputError(ValueError):
    """Something that the user supplied cannot be used.

    The message names the file or key, the cause and, where there is one, the cure. Commands print it
    without a traceback.
    """


def missing_extra(purpose: str, extra: str, *packages: str) -> InputError:
    """It names the packages too, since whoever installed from a URL has no checkout."""
    return InputError(
        f"{purpose} needs {' and '.join(packages)}. Run `pip install {' '.join(packages)}`, "
        f"or in a checkout `pip install '.[{extra}]'`."
    )
