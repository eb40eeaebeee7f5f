"""The error that a program catches when the user's input is at fault."""


class InputError(ValueError):
    """Bad input. The message gives the place and the remedy, and quotes no identifying value."""
