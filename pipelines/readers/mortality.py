"""Mortality tables, from the pymort package or the user's own file."""

from importlib.resources import files

import polars as pl

from fundline.checks.columns import MORTALITY
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading, placed, read_table, under_contract

SOA = "soa:"
MIN_LAST_AGE = 95


def soa_table(name: str) -> InputFile | None:
    """The XTbML that pymort holds for a name such as soa:2386."""
    number = name.removeprefix(SOA)
    resource = files("pymort.table_xml") / f"t{number}.xml"
    return InputFile(name, resource.read_bytes()) if number.isdecimal() and resource.is_file() else None


def read_mortality(file: InputFile) -> Reading:
    """For a pymort table, the reading's `sheet` is the table's published name."""
    reading = _read_xtbml(file) if file.name.startswith(SOA) else read_table(file, MORTALITY)
    # Closing a table that stops early would end every pension there.
    end = reading.frame.filter((pl.col("qx") == 1) | (pl.col("age") == pl.col("age").max())).row(0, named=True)
    if end["age"] < MIN_LAST_AGE:
        early = Finding(
            f"nobody in the table survives age {end['age']:.0f}",
            f"Use a table that runs to age {MIN_LAST_AGE} at least.",
            severity="warning" if end["qx"] == 1 else "error",
            kind="plausibility",
        )
        return Reading(reading.table, reading.frame, reading.sheet, placed(file, None, [early, *reading.warnings]))
    return reading


def _read_xtbml(file: InputFile) -> Reading:
    from pymort import MortXML

    document = MortXML(file.text())
    about, table = document.ContentClassification, document.Tables[0]
    kind = about.ContentType.lower()
    if not any(word in kind for word in ("mortality", "life table", "cso")) or "improvement" in kind:
        raise Refusal(Finding(f"is a table of {kind}, not of mortality", "Choose a mortality table.", file.name))
    axes = [axis.AxisName.lower() for axis in table.MetaData.AxisDefs]
    if len(document.Tables) > 1 or axes != ["age"] or table.MetaData.ScalingFactor:
        problem = "is not one plain table of rates by age: select and generational tables are not supported"
        raise Refusal(Finding(problem, "Choose an aggregate table, or give a CSV of age,qx.", file.name))
    columns = {as_written("age"): table.Values.index, as_written("qx"): table.Values["vals"]}
    written = pl.DataFrame({name: [str(value) for value in values] for name, values in columns.items()})
    frame = under_contract(file, Sheet(None, pl.Series), MORTALITY, written.with_row_index("row", offset=1))
    return Reading(MORTALITY.name, frame, about.TableName)
