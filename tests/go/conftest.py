import os
from pathlib import Path

import pytest
from harness import AS_FOR_TESTS, build


def binary(name):
    folder = os.environ.get("BINARIES")
    return Path(folder, name) if folder else build(name, *AS_FOR_TESTS)


@pytest.fixture(scope="session")
def command():
    return binary("tonic-issues")


@pytest.fixture(scope="session")
def billing():
    return binary("billing")
