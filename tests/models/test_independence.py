"""The tests of `models` need nothing from the layers above it, and mirror its packages."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

MODELS_TESTS = Path(__file__).parent
TESTS = MODELS_TESTS.parent
REPOSITORY = TESTS.parent
HIGHER_LAYERS = ("pipelines", "checks", "reports", "sql")


def imported_from(package, path):
    """The names directly under `package` that a file imports, whether at its top or inside a function."""
    text = path.read_text("utf-8")
    names = set(re.findall(rf"^\s*(?:from|import) {package}\.(\w+)", text, re.MULTILINE))
    for listed in re.findall(rf"^\s*from {package} import (.+)", text, re.MULTILINE):
        names.update(re.findall(r"\w+", listed))
    return names


def with_their_support(paths):
    """The files, and every module of tests/support that they import, directly or through another."""
    files = list(paths)
    for path in files:  # the list grows as modules are found
        for name in imported_from("support", path):
            module = TESTS / "support" / f"{name}.py"
            if module.is_file() and module not in files:
                files.append(module)
    return files


def test_no_test_or_its_support_imports_a_higher_layer():
    files = with_their_support(MODELS_TESTS.rglob("*.py"))
    assert TESTS / "support" / "reference.py" in files
    assert [path.name for path in files if imported_from("fundline", path) & set(HIGHER_LAYERS)] == []


@pytest.mark.slow
def test_the_tests_and_their_fixtures_load_where_the_higher_layers_cannot_be_imported():
    # Python refuses to import a module whose entry in sys.modules is None.
    blocked = {f"fundline.{layer}": None for layer in HIGHER_LAYERS}
    program = f"import sys, pytest; sys.modules.update({blocked}); sys.exit(pytest.main())"
    command = [sys.executable, "-c", program, "--setup-only", "-qq", "-p", "no:cacheprovider", MODELS_TESTS]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_package_of_models_has_a_folder_of_tests():
    packages = {path.parent.name for path in REPOSITORY.glob("models/*/__init__.py")}
    assert {path.parent.name for path in MODELS_TESTS.glob("*/test_*.py")} == packages
