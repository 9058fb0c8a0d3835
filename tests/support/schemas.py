"""Checks settings against the published JSON Schemas, as an editor would."""

import json
import tomllib
from functools import cache

from jsonschema import Draft7Validator

from support.workspaces import fundline


@cache
def schema(name):
    return fundline("schema", name).json


def faults(name, toml):
    """The key at each. An editor sees a date as text."""
    document = json.loads(json.dumps(tomllib.loads(toml), default=str))
    return [".".join(map(str, each.absolute_path)) for each in Draft7Validator(schema(name)).iter_errors(document)]
