"""The entry point of `fundline`. It imports almost nothing until it is ready for Ctrl-C."""

from collections.abc import Sequence

from fundline.pipelines.workspace.interruption import CommandsCtrlC, is_interruption


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that `argv`, or else the process's own arguments, asks for. Return the exit status."""
    ctrl_c = CommandsCtrlC()
    try:
        with ctrl_c.listening(then_exit=argv is None):
            from fundline.pipelines.cli.dispatch import run_command

            status = run_command(argv, ctrl_c)
    except BaseException as error:
        if ctrl_c.was_pressed or is_interruption(error):
            return ctrl_c.report()
        raise
    return ctrl_c.report() if ctrl_c.was_pressed else status
