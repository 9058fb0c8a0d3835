"""What more than one study prints on a terminal."""

import sys

from fundline.pipelines.studies.study import Study
from fundline.pipelines.workspace.progress import say

KEY_TO_STATISTICS = """
All are in per cent. MF and MC are the mean funding level and contribution rate. \u221aVF and \u221aVC say how much
each varies, so lower is steadier. `fundline manual back-and-forward-tests` defines them, and the methods."""


def print_cautions(study: Study) -> None:
    """Print a study's cautions to standard error, after its results so that they stay on the screen."""
    sys.stdout.flush()
    for caution in study.content["cautions"]:
        say(f"Caution: {caution}")
