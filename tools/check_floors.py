#!/usr/bin/env python3
"""Builds the README's server with the lowest version of each dependency that our crates allow.

Cargo can give a crate's direct dependencies their lowest versions. In this workspace the tests'
dependencies and the command's would force the library's up, so this makes a user's project that
names ours as its own. It checks the library's features first, and then adds the other features.
"""

import json
import os
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROJECT = ROOT / "target" / "floors"
OUR_CRATES = ["tonic-issues", "tonic-issues-build", "tonic-issues-derive"]

LIBRARY = ["default", "build", "derive", "languages", "openapi"]
OTHERS = ["anyhow", "axum", "cli", "garde", "jsonwebtoken", "sqlx", "validator"]
OTHERS += ["garde-0_22", "sqlx-0_8", "validator-0_20"]
OTHERS += ["jsonwebtoken-9", "jsonwebtoken-10", "jsonwebtoken-11"]

MANIFEST = """
[workspace]

[package]
name = "shop"
edition = "2024"

[profile.dev]
debug = false

[build-dependencies]
tonic-issues-build = {{ path = "../../build" }}

[dependencies]
tonic-issues = {{ path = "../..", features = {features} }}
"""

# A crate's name and a version requirement.
Dependency = tuple[str, str]

# The features that a user's project turns on, by a crate's name or by its name and version.
USERS_FEATURES = {
    "prost": ["default"],
    "tokio": ["macros", "rt-multi-thread"],
    "tonic": ["default"],
    # Its first releases do not build until a backend is chosen.
    "jsonwebtoken ^10": ["rust_crypto"],
}

# What the README's server depends on beside our own dependencies.
SERVER = {("tonic-prost", "^0.14")}
# ICU 2.0.0 does not build with the latest releases of its own helpers. These are the ones that a
# lock file with ICU 2.0.0 has.
ICU_HELPERS = {
    ("litemap", "^0.8.0"),
    ("potential_utf", "^0.1.2"),
    ("tinystr", "^0.8.1"),
    ("writeable", "^0.6.1"),
    ("yoke", "^0.8.0"),
    ("zerotrie", "^0.2.2"),
    ("zerovec", "^0.11.2"),
}


def cargo_output(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments], cwd=ROOT, text=True)


def dependencies(features: list[str]) -> set[Dependency]:
    """What our crates depend on when these features are on."""
    metadata = json.loads(cargo_output("metadata", "--no-deps", "--format-version=1"))
    found = set()
    for package in metadata["packages"]:
        if package["name"] not in OUR_CRATES:
            continue
        enabled = with_implied(features, package["features"])
        for dependency in package["dependencies"]:
            if dependency["kind"] == "dev" or dependency["name"] in OUR_CRATES:
                continue
            name = dependency["rename"] or dependency["name"]
            if not dependency["optional"] or f"dep:{name}" in enabled:
                found.add((dependency["name"], dependency["req"]))
    return found


def with_implied(features: list[str], table: dict[str, list[str]]) -> set[str]:
    """These features, and all that they turn on."""
    enabled = set(features)
    for feature in features:
        enabled |= with_implied(table.get(feature, []), table)
    return enabled


def copy_server() -> None:
    """Writes each block of the README whose first line names a source file."""
    readme = (ROOT / "README.md").read_text()
    for name, source in re.findall(r"^```\S+\n// (\S+)\n(.*?)^```", readme, re.M | re.S):
        path = PROJECT / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)


def write_manifest(features: list[str], lowest: set[Dependency]) -> None:
    lines = [MANIFEST.format(features=json.dumps(features))]
    names = set()
    for name, requirement in sorted(lowest):
        # A second version of a crate needs a name of its own.
        key = name
        while key in names:
            key += "_"
        names.add(key)
        needed = USERS_FEATURES.get(name) or USERS_FEATURES.get(f"{name} {requirement}", [])
        lines.append(
            f'{key} = {{ package = "{name}", version = "{requirement}", default-features = false, '
            f"features = {json.dumps(needed)} }}"
        )
    (PROJECT / "Cargo.toml").write_text("\n".join(lines) + "\n")


def check(features: list[str], lowest: set[Dependency], *targets: str) -> None:
    write_manifest(features, lowest)
    # The variable lets a stable cargo take the flag. The build itself runs without it.
    subprocess.run(
        ["cargo", "generate-lockfile", "--quiet", "-Z", "direct-minimal-versions"],
        cwd=PROJECT,
        env=os.environ | {"RUSTC_BOOTSTRAP": "1"},
        check=True,
    )
    subprocess.run(["cargo", "check", "--quiet", "--locked", *targets], cwd=PROJECT, check=True)


def main() -> None:
    copy_server()

    library = dependencies(LIBRARY)
    check(LIBRARY, library | SERVER | ICU_HELPERS)
    print(f"the library builds with the lowest versions of its {len(library)} dependencies")

    # Here the library's dependencies are left to cargo, since these crates need later ones.
    others = dependencies(OTHERS) - library
    check(LIBRARY + OTHERS, others, "--package", "tonic-issues")
    print(f"the other features build with the lowest versions of their {len(others)}")


if __name__ == "__main__":
    main()
