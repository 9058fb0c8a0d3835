"""The Reserve Bank of Australia's statistical tables."""

import re

from fundline.pipelines.publishers.observed import DAY_FIRST, Field, Unit, labelled, observed, released, wide
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

_ZERO_COUPON = re.compile(r"FZCY(\d+)D")  # table F17: the term in hundredths of a year, continuously compounded


def table(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """F17's yields as the nominal curve; of any other table, the first sheet's series under their ids."""
    found = [(sheet, at) for sheet in sheets if (at := labelled(sheet, "series id", "mnemonic")) is not None]
    found = [(sheet, at) for sheet, at in found if labelled(sheet, "source") is not None and any(sheet.top[at][1:])]
    if not found:
        return None
    sheet, header = next((each for each in found if _ZERO_COUPON.match(each[0].top[each[1]][1])), found[0])

    def about(label: str) -> dict[int, str]:
        return {} if (at := labelled(sheet, label)) is None else dict(enumerate(sheet.top[at]))

    def unit(text: str) -> Unit:
        return "percent" if text.startswith("per cent") else "index" if text.startswith("index") else "unknown"

    ids = {at: name for at, name in enumerate(sheet.top[header]) if at and name}
    terms = {at: int(term[1]) / 100 for at, name in ids.items() if (term := _ZERO_COUPON.fullmatch(name))}
    fields = {at: Field("nominal", "AUD", "percent", str(term)) for at, term in terms.items() if term}
    fields = fields or {at: Field(name, "AUD", unit(about("units").get(at, "").lower())) for at, name in ids.items()}
    cells = wide(sheet, header, fields)
    return observed(file, sheet, cells, released(about("publication date").get(1, "")) or "last date", DAY_FIRST)
