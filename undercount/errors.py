"""The error that a program catches when the user's input is at fault."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message gives the place and the remedy, and quotes no identifying value."""


@contextmanager
def as_input_error() -> Iterator[None]:
    """Raise the input errors of `linkage` and `estimation`, which cannot share ours, as ours."""
    try:
        yield
    except ValueError as error:
        import estimation.errors
        import linkage.errors

        if isinstance(error, linkage.errors.InputError | estimation.errors.InputError):
            raise InputError(str(error)) from None
        raise
