"""From a study file, or the same as a mapping, to a checked `Study`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from undercount.errors import InputError, as_input_error
from undercount.study.mistakes import faults_of
from undercount.study.model import Study
from undercount.study.section import Origin
from undercount.study.yaml_file import read_yaml


def load_study(study: str | PathLike[str] | Mapping[str, Any] | Study) -> Study:
    """Check a study, and raise all its mistakes as one `InputError`.

    Paths are relative to the study file or, for a mapping, to the current folder.
    """
    if isinstance(study, Study):
        return study
    if isinstance(study, Mapping):
        data, origin = dict(study), Origin()
    elif isinstance(study, str | PathLike):
        with as_input_error():
            data, origin = read_yaml(Path(study))
    else:
        raise InputError("Give the path of a study file, or a mapping with `fields` and `sources`.")
    # A section whose lines are all commented out is absent.
    data = {key: x for key, x in data.items() if x is not None or key not in Study.model_fields}
    try:
        checked = Study.model_validate(data)
    except ValidationError as error:
        raise origin.refusal(faults_of(error, data)) from None
    checked._origin = origin
    if faults := list(checked.faults()):
        raise origin.refusal(faults)
    return checked
