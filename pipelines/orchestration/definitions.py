"""Gathers a workspace's assets, jobs, schedules and sensors into the definitions that Dagster loads.

Dagster is the tool that runs the monthly job. Its *assets* are what the job makes, and a *sensor* starts a run when
something happens. A module from which Dagster loads definitions is a *code location*. The workspace is a firm's folder.
"""

import os
import re
from pathlib import Path
from typing import Any

import dagster as dg

from fundline.pipelines.alerting.failures import reporting_failures
from fundline.pipelines.orchestration.assets import monthly_assets
from fundline.pipelines.orchestration.automation import automation
from fundline.pipelines.orchestration.monthly_run import RunOptions
from fundline.pipelines.orchestration.partitions import first_month
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.workspace.paths import Workspace

JOB = "monthly"
# These environment variables tell `served` its workspace, and whether the schedules and sensors start "on" or "off".
WORKSPACE_VARIABLE = "FUNDLINE_WORKSPACE"
SCHEDULES_VARIABLE = "FUNDLINE_SCHEDULES"


def workspace_definitions(folder: str | Path, name: str | None = None, switched_on: bool = True) -> dg.Definitions:
    """The definitions of the workspace in a folder, for a firm's own Dagster code location.

    With the `name` "london", the asset `figures` becomes `london/figures` and the job `monthly` becomes
    `london_monthly`, and likewise for the rest. Pass `switched_on=False` to have the schedules and sensors start off.
    """
    if name is not None and not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
        raise ValueError(f"The name {name!r} must start with a letter, and have only letters, digits and underscores.")
    workspace = Workspace.at(Path(folder))
    with reporting_failures(workspace, "run"):  # nothing runs while the definitions cannot be loaded
        return definitions(workspace, name, switched_on)


def definitions(workspace: Workspace, name: str | None = None, switched_on: bool = True) -> dg.Definitions:
    """A workspace's definitions. They have no resource, executor or logger, any of which might clash with a firm's."""
    firm = read_settings(firm_file(workspace), FirmSettings)
    prefix = f"{name}_" if name else ""
    first = first_month(workspace)
    assets = monthly_assets(workspace, first, RunOptions(), name)
    monthly = monthly_job(dg.AssetSelection.assets(assets), prefix)
    unattended = automation(
        workspace, firm, monthly_job=monthly, first_month=first, prefix=prefix, switched_on=switched_on
    )
    return dg.Definitions.merge(dg.Definitions(assets=[assets], jobs=[monthly]), unattended)


def monthly_job(selection: dg.AssetSelection, prefix: str = "") -> Any:
    """The job that makes the selected assets. Dagster does not export the name of its type."""
    return dg.define_asset_job(
        prefix + JOB,
        selection,
        description="From the workspace's files to its reports.",
        executor_def=dg.in_process_executor,  # a further process would take seconds to start
    )


@dg.definitions
def served() -> dg.Definitions:
    """The code location of the workspace that is named in the environment, which is the one `fundline ui` serves."""
    if WORKSPACE_VARIABLE not in os.environ:
        raise ValueError(f"Set the environment variable {WORKSPACE_VARIABLE} to the folder that has fundline.toml.")
    switched_on = os.environ.get(SCHEDULES_VARIABLE) != "off"
    ours = workspace_definitions(os.environ[WORKSPACE_VARIABLE], switched_on=switched_on)
    return dg.Definitions.merge(ours, dg.Definitions(executor=dg.in_process_executor))
