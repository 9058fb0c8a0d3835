"""Writes and opens audit packs. A pack is a zip file that holds one scheme's month and nothing else.

A pack has the month's figures, everything that they were computed from, the input files and the reports. It is laid out
like the *store*, the folder in which Fundline keeps a firm's results, so an auditor can verify and trace the figures
with Fundline's ordinary commands. The auditor learns nothing of the firm's other schemes.

Throughout, `record` identifies the scheme and month, and the run and *batch* (group of schemes) that published it. A
run's *seal* is the list of its files' checksums.
"""

import hashlib
import json
import tomllib
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import tomli_w

from fundline.checks.findings import Finding, Refusal, refuse_on_error
from fundline.pipelines.audit.archived import Checksums, ValuationInputs
from fundline.pipelines.audit.erased import refuse_if_erased
from fundline.pipelines.audit.page_integrity import current_reports
from fundline.pipelines.audit.replay import FIRM_SETTINGS_FILE, Replay
from fundline.pipelines.reporting.pages import page_names
from fundline.pipelines.settings.layers import Defaults
from fundline.pipelines.store.archive import Archive, ArchivedFile
from fundline.pipelines.store.erasures import Erasure, Erasures, unexplained_seal_faults
from fundline.pipelines.store.ids import IdIndex, id_prefixes
from fundline.pipelines.store.nodes import Nodes
from fundline.pipelines.store.parquet import read_run_table, scan_batches
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.payments import PAYMENTS_TABLE, StoredPayments
from fundline.pipelines.store.publish import write_shared_inputs
from fundline.pipelines.store.renames import ERASURE_FILE, Renames
from fundline.pipelines.store.run_tables import run_table
from fundline.pipelines.store.seals import SEAL_FILE, checksum, seal
from fundline.pipelines.store.sign_offs import read_sign_offs
from fundline.pipelines.store.signed_files import SIGNED, SignedFiles, copy_names
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.atomic import replacing, write_whole
from fundline.pipelines.workspace.input_file import InputFile

# The keys of fundline.toml that a valuation uses: the firm's defaults for its schemes, and those named here.
_VALUATION_SETTINGS = (*Defaults.model_fields, "from", "name", "invented", "currency", "series", "files", "checks")
_LARGEST_UNPACKED = 20 << 30  # bytes: 20 GiB
_README = """\
Fundline audit pack: {scheme} at {date}. It holds members' personal data.

To check it:             fundline verify PACK.zip
To look inside it:       unzip it, and use `fundline figures` and `fundline trace` in the folder.
The reports, as issued:  output/, in each format in which they had been written.

It is taken from run {number}, whose seal is {seal}.
fundline.toml is reduced to the settings that a valuation uses. The whole file's SHA-256 is {settings}.
"""


def write_pack(store: Store, record: ValuationRecord, target: Path) -> None:
    """Writes the audit pack of a published month. Refuses if its run has been altered, or cannot be valued again."""
    fault = next(unexplained_seal_faults(store, [record.run]), None)
    if fault:
        raise Refusal(Finding(fault.problem, "Use `fundline verify`, and restore what it names.", fault.file))
    refuse_if_erased(store, record, "no audit pack can be made")
    record = _as_named_then(store, record)

    # Valuing the month again shows which of the scheme's files it needs.
    inputs = ValuationInputs.of(store, record)
    replay = Replay(store)
    (outcome,), scheme_files = replay.value(record.scheme, inputs, [record.date])
    refuse_on_error(outcome.findings)

    shared_data = replay.shared_data(inputs)
    settings = _reduced_settings(shared_data.settings)
    # A file in market/ that is not market data could be confidential, so it is left out.
    unused = shared_data.observations.unrecognised_files
    shared_files = {name: sha256 for name, sha256 in inputs.shared_files.items() if name not in unused}
    shared_files[FIRM_SETTINGS_FILE] = settings.sha256

    with TemporaryDirectory(prefix="fundline-") as folder:
        pack = Store(Path(folder, "store"))
        with pack.locked():
            Archive(pack).keep(settings)
        (pack.root / "lock").unlink(missing_ok=True)
        for sha256 in {*shared_files.values(), *scheme_files.values()} - {settings.sha256}:
            pack.archived(sha256).write_bytes(store.archived(sha256).read_bytes())

        run_folder = pack.run(record.run)
        _write_batch_tables(store, record, run_folder, inputs, scheme_files, settings.sha256)
        _write_run_tables(store, record, run_folder, shared_files, scheme_files)
        write_shared_inputs(run_folder, shared_files, inputs.home_currency)
        _write_erasure(store, record, run_folder)
        notes_on_reports = _write_reports(store, record, pack)
        seal(run_folder, previous_run_folder=None)

        readme = _readme(store, record, shared_data.settings.sha256) + notes_on_reports
        Path(folder, "README.txt").write_text(readme, "utf-8")
        _zip_folder(Path(folder), target)


def _as_named_then(store: Store, record: ValuationRecord) -> ValuationRecord:
    """The record under the name that its scheme had when it was published, which is part of each figure's id."""
    names = Renames.of(store).all_names(record.scheme)
    valuations = read_run_table(store, record.run, "valuations").filter("published", date=record.date)
    return replace(record, scheme=valuations.filter(pl.col("scheme").is_in(names))["scheme"][0])


def _write_reports(store: Store, record: ValuationRecord, pack: Store) -> str:
    """Copies the month's reports in every format, with their seals. Returns a line for each sealed one that is lost."""
    signed = SignedFiles(store)
    reports = current_reports(store, record, signed)
    for name, data in reports.items():
        write_whole(pack.output / name, data)
    names = [name for page in page_names(record.scheme, record.date) for name in (page, *copy_names(page))]
    sealed_names = [name for name in names if signed.in_force(name, record.run)]
    checksums = {name: hashlib.sha256(reports[name]).hexdigest() for name in sealed_names if name in reports}
    (pack.run(record.run) / SIGNED).write_text(json.dumps(checksums), "ascii")
    return "".join(f"output/{name} was signed off, and is missing.\n" for name in sealed_names if name not in reports)


def _write_erasure(store: Store, record: ValuationRecord, run_folder: Path) -> None:
    """Records in the pack which of the scheme's earlier extracts were erased, since movements were counted from one."""
    erasures = Erasures.of(store)
    schemes_erasures = erasures.by_scheme.get(Renames.of(store).present_name(record.scheme))
    if schemes_erasures:
        run, last = schemes_erasures[-1]
        extracts = sorted({name for _, erased in schemes_erasures for name in erased.extracts})
        erased = last.model_copy(update={"extracts": extracts, "decisions": {}})
        whole = erasures.by_run[run]
        note = Erasure(by=whole.by, reason=whole.reason, schemes={record.scheme: erased})
        (run_folder / ERASURE_FILE).write_text(note.model_dump_json(), "utf-8")


def _reduced_settings(settings: InputFile) -> InputFile:
    """The firm's settings, cut down to what a valuation uses.

    The other settings can hold secrets, and the file's comments can name other schemes.
    """
    document = tomllib.loads(settings.text())
    reduced = {key: document[key] for key in _VALUATION_SETTINGS if key in document}
    return InputFile(FIRM_SETTINGS_FILE, tomli_w.dumps(reduced).encode())


def _write_batch_tables(
    store: Store,
    record: ValuationRecord,
    run_folder: Path,
    inputs: ValuationInputs,
    scheme_files: Checksums,
    settings_sha256: str,
) -> None:
    """Copies the tables of the record's batch, keeping only the record's figures and what they were computed from.

    It also writes the index by which a figure is found from its id.
    """

    def batch_table(table: str) -> pl.DataFrame:
        return scan_batches(store, [record.place], table).collect()

    all_figures = batch_table("figures")
    # A figure's owner is the scheme that published it as a result. The other figures needed are intermediate working.
    results = all_figures.filter(owner=record.scheme, date=record.date)
    is_needed = pl.col("id").is_in(list(Nodes(store, [record.place]).beneath(results["id"])))
    is_result = pl.col("id").is_in(results["id"].to_list())
    working = all_figures.filter(is_needed, ~is_result).unique("id", maintain_order=True)
    # A figure in the working may also be a result of another scheme or month. The pack must not name that owner.
    figures = pl.concat([results, working.with_columns(owner=pl.lit(None, pl.String))])

    # Each input value (a "source") gives the checksum of its file. For fundline.toml, that must be the reduced copy.
    cited_sha256 = pl.when(file=FIRM_SETTINGS_FILE).then(pl.lit(settings_sha256)).otherwise("sha256")
    is_packed = pl.col("file").is_in(list(scheme_files))
    listed = batch_table("inputs").filter(pl.col("file").is_in(list(inputs.scheme_files)), scheme=record.scheme)
    sha256_today = pl.col("file").replace(inputs.scheme_files)  # an erasure may have reduced decisions.toml
    tables = {
        "figures": figures,
        "sources": batch_table("sources").filter(is_needed).with_columns(sha256=cited_sha256),
        "descriptions": batch_table("descriptions").filter(scheme=record.scheme, date=record.date),
        "inputs": listed.with_columns(archived=is_packed, sha256=sha256_today),
    }
    payments = StoredPayments(store, record.place).only(results["id"])
    if len(payments):
        tables[PAYMENTS_TABLE] = payments
    for table, frame in tables.items():
        (run_folder / table).mkdir(parents=True)
        frame.write_parquet(run_folder / table / f"{record.batch}.parquet")

    index = IdIndex(run_folder)
    index.add(record.batch, id_prefixes(figures["id"]))
    index.write()


def _write_run_tables(
    store: Store, record: ValuationRecord, run_folder: Path, shared_files: Checksums, scheme_files: Checksums
) -> None:
    """Copies the tables that the record's run has as a whole, keeping only the scheme's month and the files packed."""
    files = [ArchivedFile(name, sha256, scheme=None, date=None) for name, sha256 in shared_files.items()]
    files += [ArchivedFile(name, sha256, scheme=record.scheme, date=None) for name, sha256 in scheme_files.items()]
    tables = {
        "runs": read_run_table(store, record.run, "runs"),
        "files": run_table("files", record.run, [file.to_row() for file in files]),
        "sign_offs": read_run_table(store, record.run, "sign_offs"),  # empty: a sign-off is a run of its own
    }
    for table in ("valuations", "findings", "breaches"):
        tables[table] = read_run_table(store, record.run, table).filter(scheme=record.scheme, date=record.date)
    for table, frame in tables.items():
        frame.write_parquet(run_folder / f"{table}.parquet")


def _readme(store: Store, record: ValuationRecord, whole_settings_sha256: str) -> str:
    text = _README.format(
        scheme=record.scheme,
        date=record.date,
        number=run_number(record.run),
        seal=checksum(store.run(record.run) / SEAL_FILE),
        settings=whole_settings_sha256,
    )
    scheme = Renames.of(store).present_name(record.scheme)
    if scheme != record.scheme:
        text += f"The scheme has since been renamed {scheme}.\n"
    erasures = Erasures.of(store)
    if scheme in erasures.by_scheme:
        text += f"Earlier extracts, and the decisions about them, were erased {erasures.in_words(scheme)}.\n"
    sign_offs = read_sign_offs(store, record.date, record.date).covering(scheme, record.date)
    for sign_off in sign_offs:
        when = f"{sign_off.signed_at:%Y-%m-%d %H:%M} UTC"
        text += f"The month was signed off by {sign_off.signed_by}, in run {sign_off.run} at {when}.\n"
    if not sign_offs:
        text += "It is not signed off.\n"
    elif sign_offs[-1].run < run_number(record.run):
        text += "It has since been restated, and nobody has signed the figures in this pack.\n"
    elif sign_offs[0].run < run_number(record.run):
        text += f"It was restated in run {run_number(record.run)}, so only a later signature is of these figures.\n"
    return text


def _zip_folder(folder: Path, target: Path) -> None:
    with replacing(target) as draft:
        draft.touch(0o600)  # for its owner alone, since it holds members' data
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as zipped:
            for path in sorted(folder.rglob("*")):
                zipped.write(path, path.relative_to(folder))


@contextmanager
def unpacked(pack: Path) -> Iterator[Path]:
    """Unzips an audit pack into a folder that only the user can read, and that is removed afterwards."""
    with TemporaryDirectory(prefix="fundline-") as folder:
        try:
            with zipfile.ZipFile(pack) as zipped:
                unpacked_size = sum(entry.file_size for entry in zipped.infolist())
                if "store/format.json" not in zipped.namelist() or unpacked_size > _LARGEST_UNPACKED:
                    raise zipfile.BadZipFile
                zipped.extractall(folder)  # which drops any part of a path that would lead outside
        except FileNotFoundError:
            raise Refusal(Finding("there is no such file", "Correct the path.", str(pack))) from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            remedy = "Give a file made by `fundline export audit-pack`."
            raise Refusal(Finding("is not an audit pack, or is damaged", remedy, str(pack))) from None
        yield Path(folder)
