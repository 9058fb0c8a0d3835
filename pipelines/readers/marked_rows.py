"""Finds the members whom an extract itself marks as gone, although their status says that they are to be valued.

A *mark* is a row that is struck through, a filled column such as "Date of death", or words such as "TV out paid" in a
cell's comment or in a column that is not read. A *plain* mark can mean only that the scheme owed the member nothing at
the extract's date, and is an error. Any other, such as "Spouse died", is a warning.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import polars as pl

from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.parse_cells import with_blanks_as_null
from fundline.pipelines.readers.records import Records
from fundline.pipelines.readers.unused_columns import Unused
from fundline.pipelines.settings.file_layout import Layout, setting

_DEATH = r"died|deceased|dec['\u2019]?d|dead|passed away|d\.?o\.?d|date of death|death (notified|cert\w*|on)|^death$"
_SETTLEMENT = (
    r"(transfer(r?ed)?|trans|tfr|trf|x-?fer(r?ed)?|(ce)?tv|t/v)[ -]?out|((ce)?tv|transfer( value)?) (paid|completed?)"
    r"|(fully|trivially) commuted|(full|trivial|triv) comm(utation)?|commuted in full|small pot paid"
    r"|refunded|refund (paid|taken|of cont\w*)|^refund$|no (further )?liability"
)
_GONE = rf"(?i)\b({_DEATH}|{_SETTLEMENT})\b"
_PERHAPS_GONE = r"(?i)\b(transferred to|^transferred$|bought out|rip|refund)\b"
_RELATIVE = (
    r"spouses?|sp|wife|husband|partners?|widow\w*|depend[ae]nts?|child\w*|son|daughter|mother|father|beneficiar\w+"
    r"|nomin\w+|kin|attorney"
)
# "Died 3/9/21, spouse to be paid" is of the member, but "Deceased spouse" and "Died (wife)" are not.
_OPENS_WITH_OWN_DEATH = rf"(?i)^(member )?({_DEATH})\W*(on |in )?(\d|[a-z]{{3,9}} \d)"
_NO_RELATIVE = rf"(?i)\bno (surviving |eligible )?({_RELATIVE})\b"
_HEDGE = (
    r"(?i)\?|n['\u2019]t\b|\b(not|never|no (tv|cetv|transfer|refund)|non|if|will|might|may (be|have)|to be (paid|made)"
    r"|quot\w+|request\w*|[ei]nquir\w+|quer\w+|pending|await\w*|progress|due|possibl\w+|presumed|believed|consider\w*"
    r"|wants?|offer\w*|eligib\w+|option|declin\w+|cancel\w*|withdr[ae]wn?|revers\w+|reinstat\w+|rejoin\w*|error|part"
    r"|partial\w*|residual|retain\w*|gmp|avcs?|dc|tax|overpa\w+|divorce|sharing|previous|earlier|section|from"
    r"|(transfer(r?ed)?|tv)[ -]in|alive|address|letter|mail)\b"
)

_HEADING_OF_FATE = re.compile(
    r"\b(death|died|deceased|dead|dod|d o d|(transferred|transfer|tv) out|trivial\w*|fully commuted|refund(ed)?)\b"
)
_HEADING_OF_DOUBT = re.compile(r"\bsuspended\b")
_HEADING_OF_EXIT = re.compile(
    r"\b(date (of )?(exit|termination)|(exit|termination) (date|reason)|reason for leaving)\b"
)
_HEADING_OF_A_BENEFIT = re.compile(r"\b(benefits?|lump|sum|service|cover|grant|pension|guarantee|wish\w*)\b")
_NOT_OF_THE_MEMBERS_FATE = re.compile(
    rf"\b({_RELATIVE}|marital|\w*names?|initials|addr\w*|street|town|city|county|email|employer|occupation)\b"
)
_NOTHING_HAPPENED = r"(?i)^(n|no|false|alive|[0\W]*|.*\b(9999|1899|1900|0001)\b.*|99991231|19000101)$"
_YES_OR_A_DATE = r"(?i)^(y|yes|true|x|1|\d{1,4}[/. -]\w{1,9}[/. -]\d{1,4}.*|[a-z]{3,9}[ -]\d{2,4}|(19|20)\d{6})$"
_EXCEL_SERIAL = r"^[2-5]\d{4}$"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MARKS = {"row": pl.Int64, "mark": pl.String, "is_plain": pl.Boolean}


def without_marked_rows(
    members: pl.DataFrame,
    statuses: pl.Series,
    unread: Sequence[Unused],
    ignored: set[str],
    records: Records,
    layout: Layout,
    at: date,
) -> tuple[pl.DataFrame, list[Finding]]:
    """Reports the marked members, and leaves out those plainly marked if the settings say so.

    `members` is the text of those who are to be valued, and `statuses` are theirs. `ignored` has the headings of those
    `unread` columns that the settings list as ignored. `at` is the extract's date.
    """
    marks = list(_struck_rows(records))
    row_statuses = statuses
    if len(members) != len(records.body.cells):
        row_statuses = member_rows(records).replace_strict(members["row"], statuses, default=None)
    for column in unread:
        marks += _marks_in_column(column, column.column.name in ignored, records, row_statuses, at)
    marks += _marks_in_comments(records, row_statuses, at)
    if not marks:
        return members, []

    own_row = pl.col("row").replace_strict(records.body.cells["row"], member_rows(records), default=None)
    by_member = (
        pl.concat(marks)
        .group_by(own_row)
        .agg(pl.col("mark").unique(maintain_order=True).str.join("; "), pl.any("is_plain"))
    )
    marked = members.join(by_member, on="row", maintain_order="left")
    plain, doubtful = marked.filter("is_plain"), marked.filter(~pl.col("is_plain"))
    findings = [
        with_rows(finding, rows, "mark")
        for finding, rows in ((_of_plain_marks(layout), plain), (_OF_DOUBTFUL_MARKS, doubtful))
        if len(rows)
    ]
    if layout.marked_rows == "gone":
        members = members.join(plain, on="row", how="anti", maintain_order="left")
    return members, findings


_OF_DOUBTFUL_MARKS = Finding(
    "the file has a mark that may mean that the member has died or gone, and the member is valued",
    "Exclude each who had gone by the extract's date, in decisions.toml.",
    severity="warning",
    kind="plausibility",
    check="possible_fate",
)


def _of_plain_marks(layout: Layout) -> Finding:
    if layout.marked_rows == "gone":
        problem = "the file marks the member as having died or gone, so by the setting marked_rows they are not valued"
        remedy = "Check that each had gone by the extract's date, and that any spouse's pension has a row of its own."
        return Finding(problem, remedy, severity="warning", kind="plausibility", check="left_out")
    remedy = (
        f"If all had gone by the extract's date, add {setting('members', 'marked_rows', 'gone')} to leave them out. "
        "If only some had, exclude those in decisions.toml. Any spouse's pension needs a row of its own."
    )
    problem = "the file marks the member as having died or gone, yet their status says that they are to be valued"
    return Finding(problem, remedy, kind="plausibility", check="fate")


def member_rows(records: Records) -> pl.Series:
    """For each row of the body, the row by which its member is known. They differ if a member has several."""
    cells = records.body.cells
    if len(cells) == len(records.text) or "member_id" not in records.sources:
        return cells["row"]
    member = pl.coalesce(map(str, records.sources["member_id"])).forward_fill()
    return cells.select(pl.min("row").over(member)).to_series()


def _struck_rows(records: Records) -> Iterator[pl.DataFrame]:
    """Generates the rows that are struck through. The mark is plain if it covers the id, or most of the cells."""
    struck = records.sheet.struck_cells
    if not struck:
        return
    cells = records.body.cells
    read = {records.columns[place].position for places in records.sources.values() for place in places}
    ids = {records.columns[place].position for place in records.sources.get("member_id", ())}
    filled = cells.select(pl.sum_horizontal(pl.exclude("row").is_not_null())).to_series()
    rows = cells.select("row", member=member_rows(records), filled=filled)
    is_whole = {}
    for row, _, count in rows.filter((pl.col("row") - 1).is_in(list(struck))).iter_rows():
        if struck[row - 1] & read:
            is_whole[row] = bool(struck[row - 1] & ids) or 2 * len(struck[row - 1]) > count
    whole = pl.col("row").is_in([row for row in is_whole if is_whole[row]])
    rows = rows.with_columns(is_plain=whole.all().over("member")).filter(pl.col("row").is_in(list(is_whole)))
    mark = pl.when("is_plain").then(pl.lit("struck through")).otherwise(pl.lit("partly struck through"))
    yield rows.select("row", mark.alias("mark"), "is_plain")


def _marks_in_column(
    column: Unused, is_ignored: bool, records: Records, statuses: pl.Series, at: date
) -> Iterator[pl.DataFrame]:
    """Generates the marks in a column that is not read. Only plain ones count in a column that is listed as ignored."""
    if _NOT_OF_THE_MEMBERS_FATE.search(column.words):
        return
    cells = pl.DataFrame({"row": records.body.cells["row"], "text": column.text, "status": statuses})
    marks = _marks_in_words(cells, at)
    if re.search(_HEDGE, column.words):  # as under "Options offered" or "Previous status"
        marks = marks.with_columns(is_plain=False)
    marks = pl.concat([marks, _marks_by_heading(column, cells, at)]).filter(pl.col("is_plain") | (not is_ignored))
    if len(marks):
        yield marks.with_columns(mark=f"{column.column.name}: " + pl.col("mark"))


def _marks_by_heading(column: Unused, cells: pl.DataFrame, at: date) -> pl.DataFrame:
    """The filled cells of a column such as "Date of death". A dependant's row may well give the member's date."""
    heading = column.words
    is_fate = bool(_HEADING_OF_FATE.search(heading))
    if is_fate or _HEADING_OF_DOUBT.search(heading):
        is_concerned = pl.col("status").ne_missing("dependant")
    elif _HEADING_OF_EXIT.search(heading):  # every member but an active has made an exit
        is_concerned = pl.col("status") == "active"
    else:
        return pl.DataFrame(schema=_MARKS)
    if _HEADING_OF_A_BENEFIT.search(heading):
        return pl.DataFrame(schema=_MARKS)
    filled = cells.filter(is_concerned, ~with_blanks_as_null(cells["text"]).str.contains(_NOTHING_HAPPENED))
    text = pl.col("text").str
    says_so = text.contains(_YES_OR_A_DATE) | (text.contains(_EXCEL_SERIAL) & bool(re.search("date|dod", heading)))
    # A column headed "Trivial" may flag those who could commute, and not those who have.
    is_event = is_fate and not re.search(_HEDGE, heading) and not re.fullmatch(r"trivial( \w+)?", heading)
    return _as_marks(filled, says_so & is_event, at)


def _marks_in_comments(records: Records, statuses: pl.Series, at: date) -> Iterator[pl.DataFrame]:
    """Generates the marks in the comments that are attached to cells."""
    if not records.sheet.comments:
        return
    of_others = {each.position for each in records.columns if re.search(rf"(?i)\b({_RELATIVE})\b", each.name)}
    comments = pl.DataFrame(
        [
            (row + 1, " ".join(text.split()))
            for (row, position), text in records.sheet.comments.items()
            if position not in of_others
        ],
        schema={"row": pl.Int64, "text": pl.String},
        orient="row",
    )
    cells = comments.join(records.body.cells.select("row", status=statuses), on="row", maintain_order="left")
    yield _marks_in_words(cells, at).with_columns(mark="comment: " + pl.col("mark"))


def _marks_in_words(cells: pl.DataFrame, at: date) -> pl.DataFrame:
    """The cells that speak of a death, a transfer out, a commutation or a refund."""
    text = pl.col("text").str
    found = cells.filter(text.contains(f"{_GONE}|{_PERHAPS_GONE}"))
    of_relative = text.replace_all(_NO_RELATIVE, "").str.contains(rf"(?i)\b({_RELATIVE})\b")
    is_dependant = pl.col("status").eq_missing("dependant")
    is_own_death = text.contains(_OPENS_WITH_OWN_DEATH) & ~text.contains(
        r"(?i)\?|error|alive|\((wife|husband|spouse)\)"
    )
    is_plain = text.contains(_GONE) & (is_own_death | ~(of_relative | text.contains(_HEDGE)))
    # A dependant's row has every reason to speak of the member's death.
    explains_pension = is_dependant & (of_relative | text.contains(r"(?i)\b(member|mbr)\b"))
    is_plain &= ~(is_dependant & text.contains(rf"(?i)\b({_DEATH})\b"))
    return _as_marks(found.filter(~explains_pension), is_plain, at)


def _as_marks(cells: pl.DataFrame, is_plain: pl.Expr, at: date) -> pl.DataFrame:
    """Cells as marks. A member who went after the extract's date is rightly valued, so such a mark is not plain."""
    later = [text for text in cells.filter(is_plain)["text"].unique() if any(day > at for day in _days_in(text, at))]
    return cells.select("row", mark="text", is_plain=is_plain & ~pl.col("text").is_in(later))


def _days_in(text: str, at: date) -> Iterator[date]:
    """Generates each day that a text may name, reading 3/9/21 both ways round. A month or year gives its first day."""
    if re.fullmatch(_EXCEL_SERIAL, text):
        yield date(1899, 12, 30) + timedelta(int(text))
    readings = re.findall(r"\b(\d{4})[-/.]?(\d\d)[-/.]?(\d\d)(?!\d)", text)
    readings += [(year, 1, 1) for year in re.findall(r"\b20\d\d\b", text)]
    for first, second, year in re.findall(r"\b(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b", text):
        readings += [(year, second, first), (year, first, second)]
    for month, year in re.findall(r"(?<![\d/.-])(\d\d?)/(\d{4}|\d\d)(?![\d/])", text):
        readings.append((year, month, 1))
    in_words = rf"(?:\b(\d\d?)\w*[ -])?\b({'|'.join(_MONTHS)})[a-z]*[ '-]+(\d{{4}}|\d\d)\b(?!,? \d{{4}})"
    for day, month, year in re.findall(in_words, text.lower()):
        readings.append((year, _MONTHS.index(month) + 1, day or 1))
    for written_year, month, day in readings:
        year = int(written_year)
        if year < 100:
            year += 2000 if 2000 + year <= at.year + 10 else 1900
        try:
            yield date(year, int(month), int(day))
        except ValueError:
            continue
