"""Says what the name and the place of an unread file suggest: its content, its date, and whether it is superseded."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import PurePosixPath

from fundline.pipelines.readers.dates_in_names import without_dates
from fundline.pipelines.readers.loose_cells import Period, periods_in
from fundline.pipelines.readers.resemblance import Content

_SIMILARITY = 0.8  # on difflib's scale, where 1 is identical
# "Old section" is a part of a scheme, and not an earlier version of a file.
_SUPERSEDED = re.compile(
    r"\b(old(?! (section|scheme|plan|fund))|archived?|archives|back ?ups?|bak|super[sc]eded|drafts?|copy|copies"
    r"|previous|prev|obsolete|replaced|do not use|not used)\b"
)
_ORIGINAL = re.compile(r"\b(originals?|orig|raw|source|as (received|sent))\b")
_CORRECTED = re.compile(r"\b(correct(ed|ions?)|revised|amended|updated?|reissued?|final|new|latest|v)\b")
_WORDS_BY_CONTENT: dict[Content, str] = {
    "members": r"members?|membership|extracts?|census|actives|deferreds|pensioners|depend[ae]nts",
    "assets": r"assets?|statements?|valuations?|portfolio|investments?|custodian",
    "projections": r"projections?",
}
_WORDS_OF_ANY_NAME = r"data|list|file|as|at|new|latest|final"


@dataclass(frozen=True)
class FileName:
    """A file's path within its scheme's folder."""

    path: PurePosixPath

    @cached_property
    def periods(self) -> list[Period]:
        """The dates in the file's own name or, if it has none, in that of the nearest folder that has any."""
        names = (self.path.stem, *reversed(self.path.parent.parts))
        return next(filter(None, map(periods_in, names)), [])

    @property
    def says_superseded(self) -> bool:
        return bool(_SUPERSEDED.search(_words(str(self.path))))

    @property
    def says_original(self) -> bool:
        return bool(_ORIGINAL.search(_words(str(self.path))))

    @property
    def says_corrected(self) -> bool:
        return bool(_CORRECTED.search(_words(str(self.path))))

    @property
    def content_mentioned(self) -> Content | None:
        """What any word in the file's name, or else in its folders' names, says that it holds."""
        for name in reversed(self.path.parts):
            for content, words in _WORDS_BY_CONTENT.items():
                if re.search(rf"\b({words})\b", _words(name)):
                    return content
        return "members" if without_dates(self.path.stem) == "*" else None  # extracts are named for their dates

    @property
    def content_stated(self) -> Content | None:
        """What the name says that the file holds, if it says nothing else: "Member data 2022", not "Member counts"."""
        words = _words(without_dates(self.path.stem)).split()
        telling_words = [word for word in words if not re.fullmatch(_WORDS_OF_ANY_NAME, word)]
        for content, known_words in _WORDS_BY_CONTENT.items():
            if telling_words and all(re.fullmatch(known_words, word) for word in telling_words):
                return content
        return None


def name_resembled(name: str, known_names: tuple[str, ...]) -> str | None:
    """The known name that a name is close to or contains, leaving aside case, digits and spacing; or None."""
    letters = re.sub(r"[^a-z.]", "", name.lower())
    close = get_close_matches(letters, known_names, n=1, cutoff=_SIMILARITY)
    return close[0] if close else next((known for known in known_names if known in letters), None)


def _words(name: str) -> str:
    """Turns "Members_2021OldCopy.csv" into "members old copy csv"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[a-z]+", spaced.lower()))
