"""An earlier commit of this repository, to time a run against."""

import os
import subprocess
import sys
from pathlib import Path

_REPOSITORY = Path(__file__).resolve().parents[1]


def unpack(commit: str, folder: Path) -> Path:
    """Its tree, in this new folder. It will run with the libraries that are installed now."""
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=_REPOSITORY)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def environment(tree: Path | None) -> dict[str, str]:
    """In which Python imports teamiv from this tree, or with none from where it does now."""
    return dict(os.environ) | ({"PYTHONPATH": str(tree)} if tree else {})


def default_methods_of(tree: Path) -> list[str]:
    code = "from teamiv.estimators.registry import METHODS\n"
    code += "print(*(name for name, method in METHODS.items() if method.default))"
    return subprocess.check_output([sys.executable, "-c", code], cwd=tree, text=True).split()
