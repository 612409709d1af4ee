import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from harness import AS_FOR_TESTS, Server, build, serving


@pytest.fixture(scope="session")
def command() -> Path:
    return build("tonic-issues", *AS_FOR_TESTS)


@pytest.fixture(scope="session")
def example() -> Path:
    return build("billing", *AS_FOR_TESTS)


@pytest.fixture(scope="session")
def billing_set(example: Path, tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("billing") / "billing.binpb"
    path.write_bytes(subprocess.check_output([example, "descriptor-set"]))
    return path


@pytest.fixture(scope="session")
def billing(example: Path) -> Iterator[Server]:
    with serving([example, "serve", "--listen", "ADDRESS"]) as server:
        yield server
