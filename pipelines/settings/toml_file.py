"""Reads a .toml file into its pydantic model, and refuses it with a finding for each key that is wrong.

A model is a class whose fields are the keys that a table may have. A finding is a problem to report to the user, with
its remedy, and a `Refusal` is the exception that carries findings. A key is a dotted path, as in "bases.gilts.premium".
"""

import tomllib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.settings.mistakes import syntax_remedy, unknown_key_remedy
from fundline.pipelines.workspace.input_file import InputFile

Model = TypeVar("Model", bound=BaseModel)
# Takes a key, and returns the name of the file that sets it and the key as it is written in that file.
Place = Callable[[str], tuple[str, str]]

_MANUAL = "`fundline manual configuration`"
# What to say of text that fails each of the regular expressions in the models, in place of quoting the expression.
_PATTERN_PROBLEMS = {
    r"^[A-Z]{3}$": 'should be three capital letters, such as "GBP"',
    r"^[^.]+$": "should be a name without a dot",
    r"^\d{4}-\d\d-\d\d$": "should be a date, such as 2024-03-31",
    r"^\d{4}-(0[1-9]|1[0-2])$": 'should be a month, such as "2024-03"',
    r"^[a-z0-9_-]{1,60}$": "should be named with up to 60 small letters, digits, _ and -",
    r"^(tcp|tls)://.+:\d+$": 'should be an address, such as "tcp://10.0.0.1:8786"',
    r"\S": "should be some words",
}
_NOT_KEYS = ("[key]", "[one]", "[table]")  # markers that pydantic puts among the keys in an error's location


def read_settings(file: InputFile, model: type[Model]) -> Model:
    """Parse a file and validate it as the given model."""
    return validated(file, read_toml(file), model)


def read_toml(file: InputFile) -> dict[str, Any]:
    """Parse a file without checking its keys. If it is not valid TOML, refuse it and quote the line at fault."""
    text = file.text()
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy, quoted = syntax_remedy(str(error), text)
        raise Refusal(Finding(f"is not valid TOML: {error}", remedy, file.name, values=quoted)) from None


def validated(file: InputFile, document: dict[str, Any], model: type[Model], place: Place | None = None) -> Model:
    """Return parsed settings as an instance of `model`, or refuse them with a finding for each mistake.

    The findings name `file`. If the document was merged from several files, `place` must say which file set a key.
    """

    def in_this_file(key: str) -> tuple[str, str]:
        return file.name, key

    try:
        return model.model_validate(document)
    except ValidationError as invalid:
        findings = [_finding(model, place or in_this_file, error) for error in invalid.errors()]
        raise Refusal(*findings) from None


def _finding(model: type[BaseModel], place: Place, error: Mapping[str, Any]) -> Finding:
    """Put one of pydantic's errors into words for someone who is editing the file."""
    path = [str(part) for part in error["loc"] if part not in _NOT_KEYS]
    value = error["input"]
    problem = error["msg"]
    remedy = f"Correct it; {_MANUAL} lists every key."
    if error["type"] == "unknown_key":
        path.append(error["ctx"]["key"])
        remedy = unknown_key_remedy(model, path, error["ctx"]["remedy"])
    elif error["type"] == "missing":
        problem = "is missing"
        remedy = f"Add it; {_MANUAL} says what it takes."
    elif error["type"] == "string_pattern_mismatch":
        problem = _PATTERN_PROBLEMS.get(error["ctx"]["pattern"], problem)
    elif error["type"] in ("int_type", "float_type", "bool_type", "date_type") and isinstance(value, str):
        remedy = "Write it without quotation marks, as in 65, 0.5, true or 2021-12-31."
    elif error["type"] in ("model_type", "dict_type"):
        problem = "should be a table, such as { key = value }"
    # The key becomes the subject of the sentence, in place of pydantic's own.
    problem = problem.removeprefix("Value error, ").removeprefix("Input ").removeprefix("String ")
    file, key = place(".".join(path))
    quoted = () if isinstance(value, dict) else (str(value),)
    return Finding(f"{key} {problem}".strip(), remedy, file, values=quoted)
