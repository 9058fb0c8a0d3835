"""What is shown of a failed Quarto's output. A stand-in program prints what Quarto would."""

import os
import sys

import pytest

from fundline.reports.render import Engine, RenderError

CAUSE = "ERROR: YAMLException: bad indentation of a mapping entry (3:12)"
PROGRESS = "".join(f"  option-{number}: true\n" for number in range(200))
STACK = "Stack trace:\n" + "    at async renderFiles (file:///opt/quarto/bin/quarto.js:78069:17)\n" * 40


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a script")
@pytest.mark.parametrize(
    ("printed", "stream", "shown"),
    [
        (f"\x1b[91m{CAUSE}\n\n{STACK}\x1b[39m", "stderr", CAUSE),
        (f"{PROGRESS}{CAUSE}\n  3 | title: a: b\n{STACK}", "stderr", f"{CAUSE}\n  3 | title: a: b"),
        (CAUSE, "stdout", CAUSE),
        ("", "stderr", "it printed nothing, and its exit status was 3"),
    ],
    ids=["before a stack trace", "after much progress", "on standard output", "silent"],
)
def test_quartos_own_error_is_shown(tmp_path, printed, stream, shown):
    quarto = tmp_path / "quarto"
    quarto.write_text(f"#!{sys.executable}\nimport sys\nsys.{stream}.write({printed!r})\nsys.exit(3)\n")
    quarto.chmod(0o755)
    with pytest.raises(RenderError) as failure:
        Engine(str(quarto)).render("text", "html", {})
    assert str(failure.value) == f"Quarto failed: {shown}"
