"""An audit pack: a store that holds one scheme's month and nothing else, as a zip file."""

import json
import tomllib
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import tomli_w

from fundline.checks.findings import Finding, Refusal, gate
from fundline.pipelines.audit.archived import Inputs
from fundline.pipelines.audit.integrity import current_pages
from fundline.pipelines.audit.replay import SETTINGS, Replay
from fundline.pipelines.settings.layers import Defaults
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.ids import IdIndex, prefixes
from fundline.pipelines.store.nodes import Nodes, scan
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.publish import SHARED_INPUTS
from fundline.pipelines.store.seals import SEAL, broken, checksum, seal
from fundline.pipelines.workspace.atomic import replacing, write_whole
from fundline.pipelines.workspace.input_file import InputFile

# The rest of the firm's settings can hold secrets, and its comments can name other schemes.
_NEEDED = (*Defaults.model_fields, "from", "name", "invented", "currency", "series", "files", "checks")
_LARGEST = 20 << 30  # bytes, unpacked
_SIGN_OFFS = "FROM sign_offs WHERE coalesce(scheme = ?, true) AND date = ? ORDER BY run"
_SIGNED = "The month was signed off by {signed_by}, in run {run} at {signed_at:%Y-%m-%d %H:%M} UTC.\n"
_ABOUT = """\
Fundline audit pack: {scheme} at {date}. It holds members' personal data.

To check it:             fundline verify PACK.zip
To look inside it:       unzip it, and use `fundline figures` and `fundline trace` in the folder.
The reports, as issued:  output/, if they had been rendered.

It is taken from run {number}, whose seal is {seal}.
fundline.toml is reduced to the settings that a valuation uses. The whole file's SHA-256 is {settings}.
"""


def write_pack(store: Store, attempt: ValuationRecord, target: Path) -> None:
    for file, problem in broken(store, attempt.run):
        raise Refusal(Finding(problem, "Use `fundline verify`, and restore what it names.", file))
    replay, inputs = Replay(store), Inputs.of(store, attempt)
    (outcome,), opened = replay.outcomes(attempt.scheme, inputs, [attempt.date])
    gate(outcome.findings)
    shared = replay.shared(inputs)
    document = tomllib.loads(shared.settings.text())
    settings = InputFile(SETTINGS, tomli_w.dumps({key: document[key] for key in _NEEDED if key in document}).encode())
    # A file in market/ that is no market data could be anything.
    market = {name: sha256 for name, sha256 in inputs.shared.items() if name not in shared.observations.unused}
    market[SETTINGS] = settings.sha256

    with TemporaryDirectory(prefix="fundline-") as name:
        pack = Store(Path(name, "store"))
        with pack.locked():
            Archive(pack).keep(settings)
        for sha256 in {*market.values(), *opened.values()} - {settings.sha256}:
            pack.archived(sha256).write_bytes(store.archived(sha256).read_bytes())
        _write_run(store, attempt, pack.run(attempt.run), market, opened)
        (pack.run(attempt.run) / SHARED_INPUTS).write_text(json.dumps({"files": market, "home": inputs.home}), "ascii")
        seal(pack.run(attempt.run), None)
        for report, page in current_pages(store, attempt).items():
            write_whole(pack.output / report, page)
        origin = {"number": run_number(attempt.run), "seal": checksum(store.run(attempt.run) / SEAL)}
        about = _ABOUT.format(scheme=attempt.scheme, date=attempt.date, settings=shared.settings.sha256, **origin)
        signed = [_SIGNED.format(**row) for row in warehouse.rows(store, _SIGN_OFFS, *attempt.key)]
        Path(name, "README.txt").write_text("".join([about, *(signed or ["It is not signed off.\n"])]), "utf-8")
        (pack.root / "lock").unlink(missing_ok=True)
        with replacing(target) as draft:
            draft.touch(0o600)
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as zipped:
                for path in sorted(Path(name).rglob("*")):
                    zipped.write(path, path.relative_to(name))


def _write_run(
    store: Store, attempt: ValuationRecord, folder: Path, market: dict[str, str], opened: dict[str, str]
) -> None:
    own = (pl.col("scheme") == attempt.scheme) & (pl.col("date") == attempt.date)
    result = ((pl.col("owner") == attempt.scheme) & (pl.col("date") == attempt.date)).fill_null(False)

    def of_batch(table: str) -> pl.DataFrame:
        return scan(store, [attempt.place], table).collect()

    def of_run(table: str) -> pl.DataFrame:
        return pl.read_parquet(store.run(attempt.run) / f"{table}.parquet", glob=False, hive_partitioning=False)

    figures = of_batch("figures")
    results = figures.filter(result)
    needed = pl.col("id").is_in(list(Nodes(store, [attempt.place]).beneath(results["id"])))
    working = figures.filter(needed, ~pl.col("id").is_in(results["id"].to_list())).unique("id", maintain_order=True)
    reduced = pl.when(file=SETTINGS).then(pl.lit(market[SETTINGS])).otherwise("sha256")
    in_batch = {
        "figures": pl.concat([results, working.with_columns(owner=pl.lit(None, pl.String))]),
        "sources": of_batch("sources").filter(needed).with_columns(sha256=reduced),
        "descriptions": of_batch("descriptions").filter(own),
        "inputs": of_batch("inputs")
        .filter(scheme=attempt.scheme)
        .with_columns(archived=pl.col("file").is_in(list(opened))),
    }
    packed = [
        (name, sha256, scheme)
        for scheme, files in ((None, market), (attempt.scheme, opened))
        for name, sha256 in files.items()
    ]
    files = pl.DataFrame(packed, dict.fromkeys(("file", "sha256", "scheme"), pl.String), orient="row")
    in_run = {
        "runs": of_run("runs"),
        "files": files.with_columns(
            date=pl.lit(None, pl.Date), reading=pl.lit(None, pl.String), run=pl.lit(attempt.run)
        ),
        "sign_offs": of_run("sign_offs"),
        **{table: of_run(table).filter(own) for table in ("valuations", "findings", "breaches")},
    }
    for table, frame in in_batch.items():
        (folder / table).mkdir(parents=True)
        frame.write_parquet(folder / table / f"{attempt.batch}.parquet")
    for table, frame in in_run.items():
        frame.write_parquet(folder / f"{table}.parquet")
    (index := IdIndex(folder)).add(attempt.batch, prefixes(in_batch["figures"]["id"]))
    index.write()


@contextmanager
def unpacked(pack: Path) -> Iterator[Path]:
    """A folder that only the user can read, and that is then removed."""
    with TemporaryDirectory(prefix="fundline-") as name:
        try:
            with zipfile.ZipFile(pack) as zipped:
                if (
                    "store/format.json" not in zipped.namelist()
                    or sum(each.file_size for each in zipped.infolist()) > _LARGEST
                ):
                    raise zipfile.BadZipFile
                zipped.extractall(name)  # which drops any part of a path that would lead outside
        except FileNotFoundError:
            raise Refusal(Finding("there is no such file", "Correct the path.", str(pack))) from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            remedy = "Give a file made by `fundline export audit-pack`."
            raise Refusal(Finding("is not an audit pack, or is damaged", remedy, str(pack))) from None
        yield Path(name)
