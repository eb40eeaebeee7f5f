"""`undercount init`."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from undercount.errors import InputError


def init(
    files: Annotated[list[Path], typer.Argument(help="The lists.", metavar="FILE...")],
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The study file to write, or - only to print it.")
    ] = Path("study.yaml"),
) -> None:
    """Draft a study file from the lists, save it and print it."""
    from undercount.draft import draft_study

    save = str(out) != "-" and not _is_stdout(out)
    if save and os.path.exists(out):
        raise InputError(f"{out} exists already. Move it, or name another file with `--out`.")
    draft = draft_study(files, out.parent).encode(errors="surrogateescape")
    if save:
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            out.write_bytes(draft)
        except OSError as error:
            raise InputError(f"Cannot write {out}: {error.strerror}. Change `--out`.") from None
    typer.echo(draft, nl=False)
    if save:
        typer.echo(f"\nSaved as {out}. Next: undercount run {out} --out results", err=True)


def _is_stdout(path: Path) -> bool:
    """True for `undercount init ... > study.yaml`, where the shell has made the file."""
    with suppress(OSError, ValueError):
        return os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    return False
