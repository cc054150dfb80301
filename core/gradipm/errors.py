"""The errors that gradipm raises on purpose."""

from concurrent.futures import BrokenExecutor
from pickle import PickleError

__all__ = ["DataWarning", "GradipmError", "InputError", "PluginError", "executor_failure"]


def printable(text: str) -> str:
    """With escapes for the characters that a terminal would act on, or cannot show."""
    return "".join(
        letter if letter.isprintable() or letter in "\n\t" else ascii(letter)[1:-1]
        for letter in text
    )


class _Printable(BaseException):
    """Messages quote files and their names, which may hold anything."""

    def __str__(self) -> str:
        return printable(super().__str__())


class GradipmError(_Printable, Exception):
    """The base of every error whose message is meant for the user."""


class InputError(GradipmError, ValueError):
    """A problem, a file or an option cannot be used; the message says where and why."""


class PluginError(GradipmError):
    """A barrier, backend or preconditioner broke its protocol; the message names it."""


class DataWarning(_Printable, UserWarning):
    """Data were read, but may not mean what their author intended; the message says how."""


def executor_failure(error: Exception) -> InputError:
    """For an error that came from the user's executor itself, not from the work that it ran."""
    what = f"the executor failed with {type(error).__name__}: {str(error).rstrip('.')}"
    if isinstance(error, PickleError) or any(own in what.lower() for own in ("pickl", "serializ")):
        remedy = (
            "A process pool must be able to pickle the barriers, so define their functions at a "
            "module's top level"
        )
    elif isinstance(error, BrokenExecutor):
        remedy = "A worker died: it may have run out of memory, or failed to import your module"
    else:
        return InputError(what)
    return InputError(f"{what}. {remedy}")
