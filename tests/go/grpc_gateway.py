"""Generates a grpc-gateway for shop.proto, and builds it."""

import shutil
import subprocess
import sys

from google.api import annotations_pb2
from google.protobuf import descriptor_pb2
from google.rpc import error_details_pb2
from harness import ROOT
from toolchain import HERE, build, new_module

PLUGINS = {
    "go": "google.golang.org/protobuf/cmd/protoc-gen-go",
    "go-grpc": "google.golang.org/grpc/cmd/protoc-gen-go-grpc",
    "grpc-gateway": "github.com/grpc-ecosystem/grpc-gateway/v2/protoc-gen-grpc-gateway",
}
PROTOS = ["shop.proto", "types.proto", "buf/validate/validate.proto"]
GLUE = """package main

import "generated/shop"

func init() { register = shop.RegisterShopHandlerFromEndpoint }
"""


def protoc(*words):
    google = error_details_pb2.__file__.split("/google/")[0]
    folders = [HERE / "gateway", ROOT / "tests/protos", google, ROOT / "proto"]
    includes = [f"-I{folder}" for folder in folders]
    subprocess.check_call([sys.executable, "-m", "grpc_tools.protoc", *includes, *words])


def descriptor_set(folder):
    path = folder / "shop.binpb"
    protoc("--include_imports", f"-o{path}", "shop.proto")
    return path


def without_route(descriptor_set, template):
    """A copy of the set that lacks one additional binding."""
    files = descriptor_pb2.FileDescriptorSet.FromString(descriptor_set.read_bytes())
    for method in files.file[-1].service[0].method:
        bindings = method.options.Extensions[annotations_pb2.http].additional_bindings
        for binding in [binding for binding in bindings if binding.get == template]:
            bindings.remove(binding)
    path = descriptor_set.with_name("fewer.binpb")
    path.write_bytes(files.SerializeToString())
    return path


def program(folder, *, imports_errdetails=True):
    new_module(folder, "generated")
    packages = [f"M{proto}=generated/{proto.removesuffix('.proto')}" for proto in PROTOS]
    options = ",".join(["module=generated", *packages])
    for name, package in PLUGINS.items():
        plugin = build(HERE, package, folder)
        protoc(f"--plugin={plugin}", f"--{name}_out={options}:{folder}", *PROTOS)
    (folder / "main").mkdir()
    shutil.copy(HERE / "gateway/main.go", folder / "main")
    if imports_errdetails:
        shutil.copy(HERE / "gateway/details.go", folder / "main")
    (folder / "main/glue.go").write_text(GLUE)
    return build(folder, "./main", folder / "bin")
