"""The CPU time of a first `cargo build`: of the README's server, and of the same on bare tonic."""

import os
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import ROOT

PACKAGE = '[package]\nname = "shop"\nedition = "2024"\n\n[workspace]\n\n'
BARE = {
    "Cargo.toml": """[dependencies]
prost = "0.14"
tokio = { version = "1", features = ["macros", "rt-multi-thread"] }
tonic = "0.14"
tonic-prost = "0.14"

[build-dependencies]
tonic-prost-build = "0.14"
""",
    "proto/shop.proto": """syntax = "proto3";
package shop.v1;
service Shop { rpc PlaceOrder(Order) returns (Order); }
message Order { string item = 1; int32 quantity = 2; }
""",
    "build.rs": """fn main() -> std::io::Result<()> {
    tonic_prost_build::compile_protos("proto/shop.proto")
}
""",
    "src/main.rs": """use tonic::{Request, Response, Status, transport::Server};

mod pb {
    tonic::include_proto!("shop.v1");
}

struct Shop;

#[tonic::async_trait]
impl pb::shop_server::Shop for Shop {
    async fn place_order(&self, order: Request<pb::Order>) -> Result<Response<pb::Order>, Status> {
        if order.get_ref().quantity > 3 {
            return Err(Status::invalid_argument("Only 3 are left"));
        }
        Ok(Response::new(order.into_inner()))
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let shop = pb::shop_server::ShopServer::new(Shop);
    Ok(Server::builder().add_service(shop).serve("127.0.0.1:8080".parse()?).await?)
}
""",
}


def readme_files() -> dict[str, str]:
    """The README's blocks whose first line names a file. They depend on what is committed."""
    readme = (ROOT / "README.md").read_text().replace('git = "URL"', f'git = "{ROOT.as_uri()}"')
    blocks = re.findall(r"^```\S+\n(?:#|//) (\S+)\n(.*?)^```", readme, re.MULTILINE | re.DOTALL)
    return {name: "".join(text for file, text in blocks if file == name) for name in BARE}


def spent() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cpu_seconds(files: dict[str, str], *packages: str) -> tuple[float, float]:
    """Of the whole build, and of building these packages and the server once more."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(PACKAGE + text if name == "Cargo.toml" else text)
        # Bare tonic needs a protoc, and Python's packages have one.
        protoc = Path(folder, "protoc")
        protoc.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m grpc_tools.protoc "$@"\n')
        protoc.chmod(0o755)
        environment = os.environ | {"CARGO_TARGET_DIR": f"{folder}/target", "PROTOC": str(protoc)}

        def cargo(*words: str) -> float:
            start = spent()
            subprocess.check_call(["cargo", *words, "--quiet"], cwd=folder, env=environment)
            return spent() - start

        cargo("fetch")
        whole = cargo("build")
        cargo("clean", *(f"--package={name}" for name in ("shop", *packages)))
        return whole, cargo("build")


def run() -> dict[str, list[float]]:
    whole, own = cpu_seconds(readme_files(), "tonic-issues", "tonic-issues-build")
    bare, server = cpu_seconds(BARE)
    return {"readme": [whole], "tonic": [bare], "dependencies": [whole - own + server]}
