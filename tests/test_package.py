import os
import shutil
import subprocess
import sys
import zipfile

from support.workspaces import REPOSITORY, Firm

FOLDERS = ("models", "checks", "sql", "reports", "pipelines", "docs")


def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    source, installed = tmp_path / "source", tmp_path / "installed"
    for folder in FOLDERS:
        shutil.copytree(REPOSITORY / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    wanted = {f"fundline/{path.relative_to(source).as_posix()}" for path in source.rglob("*.*")}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(REPOSITORY / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=source, check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == wanted
        wheel.extractall(installed)

    firm = Firm(tmp_path / "firm").create()
    program = "import fundline.pipelines.cli.main as cli; print(cli.__file__); raise SystemExit(cli.main())"
    done = subprocess.run(
        [sys.executable, "-c", program, "run", "--month", "2021-12"],
        cwd=firm.root,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(installed))
    assert len(firm.pages()) == 4
