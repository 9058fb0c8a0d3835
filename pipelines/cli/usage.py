"""A parser whose errors say what was probably meant."""

import re
import sys
from argparse import ArgumentParser, Namespace, _SubParsersAction
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NoReturn


class Parser(ArgumentParser):
    def read(self, argv: Sequence[str] | None) -> Namespace:
        words = list(sys.argv[1:] if argv is None else argv)
        if not words:
            self.print_help(sys.stderr)
            self.exit(2)
        arguments, extra = self.parse_known_args([*words[1:], "--help"] if words[0] == "help" else words)
        if extra:
            command = self._chosen(arguments)
            command.error(f"unrecognized arguments: {' '.join(extra)}{command._meant(extra[0])}")
        return arguments

    def error(self, message: str) -> NoReturn:
        wrong = re.search(r"invalid choice: '(.*?)'.*\(choose from (.*)\)", message)
        if wrong and (nearest := get_close_matches(wrong[1].lower(), wrong[2].replace("'", "").split(", "), n=1)):
            message = f"{message[: wrong.start()]}there is no {wrong[1]!r}. Did you mean {nearest[0]}?"
        super().error(message)

    def _chosen(self, arguments: Namespace) -> "Parser":
        """That of the command which was named, so that its own usage is shown."""
        for action in self._actions:
            if isinstance(action, _SubParsersAction):
                command: Parser = action.choices[getattr(arguments, action.dest)]
                return command._chosen(arguments)
        return self

    def _meant(self, word: str) -> str:
        flags = [flag for action in self._actions for flag in action.option_strings]
        if word.startswith("-"):
            nearest = get_close_matches(word.partition("=")[0], flags, n=1, cutoff=0.75)
            return f". Did you mean {nearest[0]}?" if nearest else ""
        return f". Did you mean --month {word}?" if "--month" in flags and re.fullmatch(r"\d{4}-\d\d", word) else ""
