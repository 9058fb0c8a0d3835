"""Reads the manual's blocks, and does what they show."""

import os
import re
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from support.workspaces import REPOSITORY, fundline

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]
_BLOCK = re.compile(
    r"^```(\w*)\n(.*?)^```$|^\n((?: {4}(?:fundline|make|python) [^\n]*\n)(?: {4}[^\n]*\n)*)", re.M | re.S
)


@dataclass
class Block:
    kind: str
    text: str
    lead: str  # the paragraph before it

    @property
    def commands(self):
        """Each without its comment."""
        lines = self.text.replace("\\\n", " ").splitlines() if self.kind == "sh" else ()
        return [command for line in lines if (command := re.sub(r"(^|\s)#.*", "", line).strip())]


def blocks(page):
    """An indented block of commands counts as sh."""
    text = page.read_text("utf-8")
    for found in _BLOCK.finditer(text):
        lead = text[: found.start()].strip().rpartition("\n\n")[2]
        yield Block("sh", found[3], lead) if found[3] else Block(found[1], found[2], lead)


def page(name):
    return next(each for each in PAGES if each.stem == name)


def typed(command):
    """As a shell would do it, in the current folder. Returns what it printed."""
    command, _, saved = command.partition(" > ")
    program, *words = shlex.split(command)
    if program == "cd":
        os.chdir(*words)
        return ""
    if program == "mv":
        shutil.move(*words)
        return ""
    assert program == "fundline", f"{command!r} is neither run nor listed with a reason"
    result = fundline(*words)
    assert result.status == 0, f"{command}\n{result.err}"
    if saved:
        Path(saved).write_text(result.out, "utf-8")
    return result.out


def follow(blocks, market):
    """As a reader of the first valuation would, who downloads `market` when told. Returns what each command printed."""
    printed = []
    for block in blocks:
        if named := re.search(r"(add to )?`([\w/.-]+)`:$", block.lead):
            if named[1]:
                for path in market:
                    shutil.copy(path, "market")
            with Path(named[2]).open("a" if named[1] else "w", encoding="utf-8") as file:
                file.write(block.text)
        elif block.kind == "text":
            assert block.text in printed[-1]
        else:
            assert block.kind == "sh"
            printed += map(typed, block.commands)
    return printed
