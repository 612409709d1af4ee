import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest
from harness import AS_FOR_TESTS, Server, build, serving
from library import HERE, before, python_server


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


@pytest.fixture(scope="session")
def library_set(billing_set: Path) -> Path:
    """Made by the real protoc, which finds the imports in the example's descriptor set."""
    path = billing_set.with_name("library.binpb")
    flags = [f"-I{HERE}", f"--descriptor_set_in={billing_set}", "--include_imports", f"-o{path}"]
    subprocess.check_call([sys.executable, "-m", "grpc_tools.protoc", *flags, "library.proto"])
    return path


@pytest.fixture
def upstream(library_set: Path) -> Iterator[Server]:
    with python_server(library_set) as server:
        yield server


@pytest.fixture
def gateway(command: Path, library_set: Path, upstream: Server) -> Iterator[Server]:
    with before(command, upstream.url, "--descriptor-set", library_set) as server:
        yield server
