"""Web clients, form libraries and the manual's snippets, against the API of docs/forms.md."""

import json
import os
import subprocess
import sys

import pytest
from harness import ROOT, free_port, serving
from library import HERE, before
from manual import snippets

NODE, PACKAGE = HERE / "node", ROOT / "clients/typescript"
TOOLS = NODE / "node_modules/.bin"
SCRIPTS, PYTHON = snippets("ts", "tsx", "mts", "js", "jsx", "mjs"), snippets("py")
# Each one's module, and the option that the manual says can be left out.
FORMS = {"HookForm.tsx": "resolver:", "TanStackForm.tsx": "validators:"}
EXPLAINED = ("--explain", "--validate-prefix", "/validate")
ENVIRONMENT = os.environ | {
    "PYTHONPATH": str(ROOT / "clients/python/src"),
    "MYPYPATH": str(ROOT / "clients/python/src"),
    "no_proxy": "127.0.0.1",
}


def run(folder, *words):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, env=ENVIRONMENT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def project(command, billing_set, tmp_path_factory):
    """A user's folder, with the packages installed and the code generated."""
    outer = tmp_path_factory.mktemp("web")
    folder = outer / "project"
    (folder / "node_modules").mkdir(parents=True)
    (outer / "node_modules").symlink_to(NODE / "node_modules")
    (folder / "node_modules/tonic-issues").symlink_to(PACKAGE)
    (folder / "package.json").write_text('{"type": "module"}')

    (schema,) = (it for it in snippets("proto") if it.page == "docs/forms.md")
    (folder / schema.file).write_text(schema.text)
    (folder / "reports.proto").write_text((HERE / "reports.proto").read_text())
    protoc = [
        sys.executable,
        "-m",
        "grpc_tools.protoc",
        "-I.",
        f"--descriptor_set_in={billing_set}",
    ]
    run(folder, *protoc, "--include_imports", "-oshop.binpb", "shop.proto", "reports.proto")
    outputs = ["--python_out=.", "--pyi_out=.", "--grpc_python_out=."]
    run(folder, *protoc, *outputs, "shop.proto", "buf/validate/validate.proto")
    for file, *words in [
        ("codes.ts", "codes", "typescript"),
        ("codes.py", "codes", "python"),
        ("openapi.json", "openapi"),
    ]:
        (folder / file).write_text(run(folder, command, *words, "--descriptor-set", "shop.binpb"))
    return folder


@pytest.fixture(scope="module")
def shop(command, project):
    """Starts the command, with the given flags, before the shop."""
    with serving([sys.executable, HERE / "shop_upstream.py", "ADDRESS"]) as upstream:
        source = ("--descriptor-set", project / "shop.binpb")
        yield lambda *flags: before(command, upstream.url, *source, *flags)


@pytest.fixture(scope="module")
def manual(project, shop):
    """The project with every snippet in it, each aimed at a running server."""
    with shop(*EXPLAINED) as server:
        for snippet in SCRIPTS + PYTHON:
            text = snippet.text.replace("127.0.0.1:8080", server.address)
            (project / snippet.file).write_text(text)
        yield project


def bundle(folder, entry, output, *flags):
    """Gives the files that went into it."""
    flags = ("--bundle", "--format=esm", "--jsx=automatic", "--metafile=meta.json", *flags)
    run(folder, TOOLS / "esbuild", entry, f"--outfile={output}", *flags)
    return set(json.loads((folder / "meta.json").read_text())["inputs"])


def for_node(folder, entry):
    return bundle(folder, entry, "out.mjs", "--platform=node", "--packages=external")


def test_the_manuals_scripts_type_check(manual):
    run(PACKAGE, "npm", "run", "prepack")
    flags = ["--strict", "--noEmit", "--skipLibCheck", "--checkJs", "--jsx", "react-jsx"]
    run(manual, TOOLS / "tsc", *flags, "--module", "nodenext", *(it.file for it in SCRIPTS))


def test_the_manuals_python_type_checks(manual):
    # protoc writes no types for a service, and its stubs for messages are not strict.
    (manual / "mypy.ini").write_text("[mypy]\n[mypy-shop_pb2,shop_pb2_grpc,buf.*]\nignore_errors=1")
    flags = ["--strict", "--untyped-calls-exclude=shop_pb2_grpc"]
    run(manual, sys.executable, "-m", "mypy", *flags, *(it.file for it in PYTHON))


@pytest.mark.parametrize(
    "snippet", [it for it in SCRIPTS + PYTHON if not it.is_module], ids=lambda it: it.file
)
def test_a_snippet_prints_what_the_manual_says(manual, snippet):
    if snippet in PYTHON:
        assert run(manual, sys.executable, snippet.file) == snippet.prints
    else:
        for_node(manual, snippet.file)
        assert run(manual, "node", "out.mjs") == snippet.prints


def test_every_module_of_the_manual_is_run(manual):
    entries = [*FORMS, *(it.file for it in SCRIPTS if not it.is_module)]
    used = set().union(*(for_node(manual, entry) for entry in entries))
    modules = [it.file for it in SCRIPTS + PYTHON if it.is_module]
    assert sorted(modules) == sorted(used.intersection(modules))


@pytest.mark.parametrize("details", ["explained", "brief"])
@pytest.mark.parametrize("checks", ["live", "on-submit"])
@pytest.mark.parametrize("form", FORMS)
def test_a_form_shows_every_issue_and_is_sent_when_mended(manual, shop, form, checks, details):
    lines = (manual / form).read_text().splitlines(keepends=True)
    kept = [line for line in lines if checks == "live" or FORMS[form] not in line]
    assert len(lines) - len(kept) == (checks == "on-submit")
    (manual / "Form.tsx").write_text("".join(kept))
    (manual / "main.jsx").write_text(
        'import { createRoot } from "react-dom/client";\n'
        'import { OrderForm } from "./Form.js";\n'
        'const root = createRoot(document.querySelector("main"));\n'
        "root.render(<OrderForm onPlaced={() => root.render(<h1>Placed</h1>)} />);\n"
    )
    bundle(manual, "main.jsx", "bundle.js")
    with shop(*EXPLAINED[details == "brief" :]) as server:
        run(manual, "node", NODE / "order_form.mjs", server.url, "bundle.js", checks, details)


@pytest.fixture(scope="module")
def sdk(project):
    run(project, TOOLS / "openapi-ts", "--input", "./openapi.json", "--output", "sdk")
    bundle(project, "sdk/index.ts", "sdk.mjs")
    return project / "sdk.mjs"


@pytest.mark.parametrize("form", ["envelope", "problem", "status", "google", "flat"])
def test_every_client_gives_the_envelope(shop, sdk, form):
    with shop("--error-format", form) as server:
        closed = f"http://127.0.0.1:{free_port()}"
        run(NODE, "node", "http_clients.mjs", server.url, closed, form, sdk)


@pytest.mark.parametrize("errors", ["envelope", "problem", "status", "google", "flat"])
@pytest.mark.parametrize("form", ["lines", "bare", "array"])
def test_every_form_of_stream_is_read(shop, form, errors):
    with shop("--streams", form, "--error-format", errors) as server:
        run(NODE, "node", "streams.mjs", server.url, form)


def test_an_event_source_in_chromium(project, shop):
    bundle(project, PACKAGE / "src/index.js", "package.js")
    with shop() as server:
        run(project, "node", NODE / "event_source.mjs", server.url, "package.js")
