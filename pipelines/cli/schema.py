"""fundline schema"""

import sys
from argparse import Namespace

from fundline.pipelines.settings.skeleton import SCHEMAS, skeleton


def execute(arguments: Namespace) -> int:
    sys.stdout.write(skeleton(SCHEMAS[arguments.file]).decode())
    return 0
