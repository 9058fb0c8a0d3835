"""A parser of the command line whose errors say what was probably meant."""

import re
import sys
from argparse import ArgumentParser, Namespace, _SubParsersAction
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NoReturn

# This is how argparse words its complaint about an unknown command or choice.
_INVALID_CHOICE = r"invalid choice: '(?P<typed>.*?)'.*\(choose from (?P<choices>.*)\)"
_LEAST_LIKENESS = 0.75  # from 0 to 1, between a mistyped flag and one that is worth suggesting


class Parser(ArgumentParser):
    """An argparse parser that suggests the nearest command, choice or flag when one is mistyped."""

    def parse_command_line(self, argv: Sequence[str] | None) -> Namespace:
        """Parse `argv`, or else the process's own arguments. On a mistake, print the usage and exit with status 2."""
        words = list(sys.argv[1:] if argv is None else argv)
        if not words:
            self.print_help(sys.stderr)
            self.exit(2)
        if words[0] == "help":
            words = [*words[1:], "--help"]
        arguments, unrecognised = self.parse_known_args(words)
        if unrecognised:
            command = self._parser_of_command(arguments)
            command.error(f"unrecognized arguments: {' '.join(unrecognised)}{command._hint(unrecognised[0])}")
        return arguments

    def error(self, message: str) -> NoReturn:
        """Print the usage and a message, and exit. A mistyped choice gets a suggestion in place of the list."""
        complaint = re.search(_INVALID_CHOICE, message)
        if complaint:
            typed = complaint["typed"]
            choices = complaint["choices"].replace("'", "").split(", ")
            nearest = get_close_matches(typed.lower(), choices, n=1)
            if nearest:
                message = f"{message[: complaint.start()]}there is no {typed!r}. Did you mean {nearest[0]}?"
        super().error(message)

    def _parser_of_command(self, arguments: Namespace) -> "Parser":
        """Return the parser of the innermost command that was named, so that an error shows that command's usage."""
        for action in self._actions:
            if isinstance(action, _SubParsersAction):
                command: Parser = action.choices[getattr(arguments, action.dest)]
                return command._parser_of_command(arguments)
        return self

    def _hint(self, word: str) -> str:
        """Return a "Did you mean" to append to the complaint about an unrecognised word, or "" if nothing is near."""
        flags = [flag for action in self._actions for flag in action.option_strings]
        if word.startswith("-"):
            typed_flag, _, _ = word.partition("=")
            nearest = get_close_matches(typed_flag, flags, n=1, cutoff=_LEAST_LIKENESS)
            return f". Did you mean {nearest[0]}?" if nearest else ""
        if "--month" in flags and re.fullmatch(r"\d{4}-\d\d", word):
            return f". Did you mean --month {word}?"
        return ""
