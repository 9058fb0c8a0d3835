"""`fundline schema` prints the JSON Schema with which an editor can check scheme.toml or fundline.toml."""

import sys
from argparse import Namespace

from fundline.pipelines.settings.skeleton import SCHEMAS, skeleton


def execute(arguments: Namespace) -> int:
    schema_file = SCHEMAS[arguments.file]
    sys.stdout.write(skeleton(schema_file).decode())
    return 0
