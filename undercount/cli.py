"""The command line: its commands, and the exit status of each kind of failure."""

import sys

import typer

app = typer.Typer(
    help="How many cases did every list miss? Record linkage and capture-recapture.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _options() -> None:
    pass


def main() -> None:
    """Run a command. Exit status 2 means that the input is at fault."""
    try:
        app()
    except ValueError as error:
        if type(error).__name__ != "InputError":
            raise
        print(error, file=sys.stderr)
        sys.exit(2)
