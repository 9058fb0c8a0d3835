"""Runs the monthly job through Dagster itself, and reads what Dagster then believes."""

import dagster as dg

from fundline.pipelines.orchestration.definitions import JOB, definitions
from fundline.pipelines.orchestration.launch import open_instance
from fundline.pipelines.workspace.paths import Workspace


def materialize(firm, *assets, month="2022-01"):
    """Runs the named assets, or all of them, for one month."""
    workspace = Workspace.at(firm.root)
    job = definitions(workspace).resolve_job_def(JOB)
    selection = [dg.AssetKey(each) for each in assets] or None
    with open_instance(workspace) as instance:
        return job.execute_in_process(
            instance=instance, partition_key=month, asset_selection=selection, raise_on_error=False
        )


def summaries(result):
    """The metadata of each asset that a run of one month materialized."""
    events = result.get_asset_materialization_events()
    return {event.asset_key.to_user_string(): event.materialization.metadata for event in events}


def last_run(firm):
    with open_instance(Workspace.at(firm.root)) as instance:
        return instance.get_run_records(limit=1)[0].dagster_run


def states(firm, asset, *months):
    """What Dagster's web interface shows for each month: "MATERIALIZED", "FAILED", "IN_PROGRESS" or None."""
    workspace = Workspace.at(firm.root)
    partitions = definitions(workspace).resolve_assets_def(asset).partitions_def
    with open_instance(workspace) as instance:
        found = instance.get_status_by_partition(dg.AssetKey(asset), months, partitions)
    return [found[month] and found[month].value for month in months]
