"""Builds Go programs with the versions of this folder's go.mod."""

import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).parent


def go(folder, *words):
    return subprocess.check_output(["go", *words], cwd=folder, text=True).strip()


def build(folder, package, into):
    program = into / Path(package).name
    go(folder, "build", "-o", program, package)
    return program


def new_module(folder, name):
    """Makes the folder a module with our dependencies, for code that is not committed."""
    for file in ("go.mod", "go.sum"):
        shutil.copy(HERE / file, folder)
    go(folder, "mod", "edit", "-module", name)
