"""Follows a message's remedy to the letter, by adding the settings that it quotes to a .toml file."""

import json
import re
import tomllib

_SETTING = re.compile(r"`([^`]+ = [^`]+)`")
_TABLE = re.compile(r" under \[((?:\"(?:\\.|[^\"])*\"|[^\]])+)\]")


def settings_in(message):
    """Each setting in backticks, as a line of TOML. It goes under the table that is next named on its line, if any."""
    lines = []
    for line in message.splitlines():
        for setting in _SETTING.finditer(line):
            table = None if setting[1].startswith("files.") else _TABLE.search(line, setting.end())
            lines.append(f"{table[1]}.{setting[1]}" if table else setting[1])
    return lines


def follow(message, path, choose=None):
    """Adds the message's settings to a file, or only those at the positions `choose`. Returns the settings added."""
    lines = settings_in(message)
    assert lines, f"no setting is quoted in: {message}"
    if choose is not None:
        lines = [lines[position] for position in choose]
    add_settings(path, *lines)
    return lines


def add_settings(path, *lines):
    document = tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    for line in lines:
        document = _merged(document, tomllib.loads(line))
    path.write_text("".join(f"{_text(key)} = {_text(value)}\n" for key, value in document.items()), encoding="utf-8")


def _merged(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    if isinstance(old, list) and isinstance(new, list):
        return old + [item for item in new if item not in old]
    return new


def _text(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_text(key)} = {_text(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    return str(value)
