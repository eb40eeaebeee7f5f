"""`undercount check`."""

import json
from pathlib import Path
from typing import Annotated

import typer


def check(
    study: Annotated[Path | None, typer.Argument(help="The study file.", metavar="STUDY")] = None,
    schema: Annotated[
        bool, typer.Option("--schema", help="Print the study file's JSON Schema instead.")
    ] = False,
) -> None:
    """Read and validate a study and its lists, and show what was understood. Links nothing."""
    if schema:
        from undercount.study.schema import json_schema

        typer.echo(json.dumps(json_schema(), indent=2))
        return
    if study is None:
        raise typer.BadParameter("name the study file.", param_hint="STUDY")

    from undercount.checking import check_study

    for line in check_study(study):
        typer.echo("".join(x if x.isprintable() else " " for x in line))
