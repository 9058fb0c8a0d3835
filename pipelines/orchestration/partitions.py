"""The months by which Dagster divides each asset. It calls each month a *partition*, with a key such as "2024-12"."""

from datetime import date

import dagster as dg

from fundline.models.dates import month_end
from fundline.pipelines.intake import Intake
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.extract_files import extract_files
from fundline.pipelines.schemes.folder import SchemeFolder
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.paths import Workspace

_KEY_FORMAT = "%Y-%m"
_FIRST_PUBLISHED = "SELECT date FROM history.latest_published ORDER BY date LIMIT 1"


def months_from(first: date) -> dg.MonthlyPartitionsDefinition:
    """A partition for each month that has ended, starting with `first`."""
    return dg.MonthlyPartitionsDefinition(start_date=partition_key(first), fmt=_KEY_FORMAT)


def partition_key(month: date) -> str:
    return month.strftime(_KEY_FORMAT)


def first_month(workspace: Workspace) -> date:
    """The month of a workspace's earliest extract, or its earliest published month if that comes first.

    A workspace that has neither starts at the latest month that has ended. It opens no extract, and writes nothing.
    """
    months = [latest_complete_month()]
    months += [row["date"] for row in warehouse.rows(Store.of(workspace), _FIRST_PUBLISHED)]
    firm = firm_file(workspace)
    for scheme in workspace.schemes():
        with isolated(scheme):  # a scheme whose settings are refused is passed over here, and reported by the run
            folder = SchemeFolder(workspace.scheme_folder(scheme) / "scheme.toml", Intake(), scheme=scheme, firm=firm)
            settings = folder.assumptions.scheme_settings
            subfolder = "projections" if settings.projections else "members"
            months.append(month_end(min(extract_files(workspace, scheme, subfolder, settings.files))))
    return min(months)
