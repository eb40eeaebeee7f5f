"""The study file's JSON Schema, which editors use to complete and check it."""

from typing import Any

from undercount.study.model import Study


def json_schema() -> dict[str, Any]:
    """The schema of every key that a study file may hold."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Study.model_json_schema()}
