"""`fundline ui` serves the web interface of Dagster, the tool that runs the monthly job, until it is stopped."""

from argparse import Namespace

from fundline.pipelines.orchestration.launch import serve
from fundline.pipelines.workspace.paths import Workspace


def execute(arguments: Namespace) -> int:
    return serve(Workspace.at(arguments.workspace), port=arguments.port, daemon=arguments.daemon)
