"""Finds the files that hold a scheme's asset statements, and says what their names show of them.

Statements are in assets.csv, in files beside it such as "assets 2021-12-31.csv", and at any depth in a folder named
assets. A backup, a document or a file of notes is not read. The account of the workspace reports those.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath

from fundline.checks.columns import ASSETS
from fundline.pipelines.readers.dates_in_names import without_dates
from fundline.pipelines.settings.file_layout import SchemeFiles
from fundline.pipelines.workspace.file_tree import name_within
from fundline.pipelines.workspace.paths import DATA_SUFFIXES, Workspace

# The suffixes of files that are not tables, whatever their names. A file named assets may have any other.
_NOT_TABLES = re.compile(r"\.(pdf|docx?|odt|rtf|pptx?|md|msg|eml|png|jpe?g|gif|tiff?|bak|old|orig|tmp|lnk|toml)")
_BACKUP = re.compile(r"copy|backups?|bak|bk|old|orig|original|previous|prev|superseded|draft|wip|unused")
_REISSUE = re.compile(
    r"(re)?issued?|re(vised|vision|v|stated|sent|placement)|correct(ed|ion)|amended|updated?|final|new"
)
_SUMMARY = re.compile(r"summary|totals?|overview|overall|consolidated|combined|all|whole|custodian|custody|cover")
# Members' voluntary and defined contributions (AVC and DC) are invested for them, and are not the fund's.
_NOT_A_STATEMENT = re.compile(
    r"readme|notes?|template|example|instructions|letter|targets?|benchmarks?|transactions|avcs?|dc"
)
# Words that tell nothing of whose statement it is.
_COMMON = re.compile(
    r"assets?|statements?|stmt|valuations?|values?|reports?|holdings?|portfolios?|investments?|funds?|managers?|"
    r"management|accounts?|schemes?|pensions?|trustees?|ltd|limited|plc|llp|sheet|page|part|tab|data|details?|list|"
    r"breakdown|export|download|received|checked|latest|current|archived?|history|monthly|quarterly|annual|month|"
    r"quarter|year|end|version|as|at|of|to|for|from|by|the|and|fy|ye|"
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?"
)
_NUMBERED_MANAGER = re.compile(r"(?<![a-z])(manager|portfolio|account)[\s_-]*([a-z]|\d{1,3})(?![a-z\d])")
_NUMBERED_COPY = re.compile(r"\(\d\d?\)")  # as in "assets (1).csv"
_NUMBERED_VERSION = re.compile(r"(?<![a-z])(v|version)[\s_-]*\d")
_HAS_A_DATE = re.compile(r"\*|(?<!\d)(19|20)\d\d(?!\d)")  # in a name whose whole dates have been replaced by *
_SUFFIX = re.compile(rf"({'|'.join(map(re.escape, DATA_SUFFIXES))})(?=$|:)")  # a zip's sheets are named for its files


@dataclass(frozen=True)
class Name:
    """What a statement's path and sheet say of it. "assets/Northgate/2021-12-31 v2.csv" is Northgate's re-issue."""

    manager: str  # the words that are left when dates and common words are taken out, in lower case
    is_main: bool  # whether it is the scheme's own table, such as assets.csv, which lists the whole fund
    is_backup: bool
    is_reissue: bool
    is_summary: bool

    @classmethod
    @lru_cache(maxsize=256)  # most schemes have the same few names
    def of(cls, path: str, sheet: str | None = None) -> "Name":
        """Read a path from the scheme's folder. Give `sheet` only if the file has statements on several."""
        text = _SUFFIX.sub("", path.lower()) + "/" + _SUFFIX.sub("", (sheet or "").lower())
        words = _words(text)
        kinds = (_BACKUP, _REISSUE, _SUMMARY, _COMMON)
        own_words = [word for word in words if not any(kind.fullmatch(word) for kind in kinds)]
        own_words += [" ".join(found) for found in _NUMBERED_MANAGER.findall(without_dates(text))]
        is_summary = any(map(_SUMMARY.fullmatch, words))
        return cls(
            manager="" if is_summary else " ".join(dict.fromkeys(own_words)),
            is_main=_is_main(PurePosixPath(path)) and sheet is None,
            is_backup=any(map(_BACKUP.fullmatch, words)) or bool(_NUMBERED_COPY.search(text)),
            is_reissue=any(map(_REISSUE.fullmatch, words)) or bool(_NUMBERED_VERSION.search(text)),
            is_summary=is_summary,
        )


def _words(text: str) -> list[str]:
    """Return the words of two letters or more, apart from any dates. "L&G" is one word."""
    return re.findall(r"[^\W\d_](?:[^\W\d_]|&)+", without_dates(text).lower())


def _is_main(path: PurePosixPath) -> bool:
    return len(path.parts) == 1 and path.stem.lower() == ASSETS.name and not _NOT_TABLES.fullmatch(path.suffix.lower())


def statement_files(workspace: Workspace, scheme: str, files: SchemeFiles | None = None) -> list[Path]:
    """Return the paths of a scheme's statements, with its own table first. `files` may name some to be ignored.

    If the scheme has none, the one path is assets.csv, which is then asked for.
    """
    folder = workspace.scheme_folder(scheme)
    paths = [PurePosixPath(name_within(folder, path)) for path in workspace.files_under(folder)]
    paths = [path for path in paths if not (files and files.ignores(str(path)))]
    main = [path for path in paths if _is_main(path)]
    main = [path for path in main if path.suffix.lower() in DATA_SUFFIXES] or main[:1]
    others = [path for path in paths if not _is_main(path) and _is_named_as_statement(path, has_main=bool(main))]

    # A name such as "Old Mutual" is a backup's only if there is a file that it could be the backup of.
    names = {path: Name.of(str(path)) for path in (*main, *others)}
    with_originals = {name.manager for name in names.values() if not name.is_backup}

    def is_backup(path: PurePosixPath) -> bool:
        is_beside_main = bool(main) and len(path.parts) == 1
        return names[path].is_backup and (is_beside_main or names[path].manager in with_originals)

    in_use = [*main, *(path for path in others if not is_backup(path))]
    return [folder / path for path in in_use] or [folder / "assets.csv"]


def _is_named_as_statement(path: PurePosixPath, has_main: bool) -> bool:
    """Whether a file is a table in the folder of assets, or one beside the settings that is named for the assets.

    Beside assets.csv, the name must have a date too. Without one, the file is as likely to be somebody's workings.
    """
    is_in_subfolder = len(path.parts) > 1
    if path.suffix.lower() not in DATA_SUFFIXES or (is_in_subfolder and path.parts[0].lower() != ASSETS.name):
        return False
    words = _words(str(path.with_suffix("")))
    if any(map(_NOT_A_STATEMENT.fullmatch, words)):
        return False
    if is_in_subfolder:
        return True
    is_for_assets = ASSETS.name in words or words[:2] in (["asset", "statement"], ["asset", "valuation"])
    return is_for_assets and (not has_main or bool(_HAS_A_DATE.search(without_dates(path.stem))))
