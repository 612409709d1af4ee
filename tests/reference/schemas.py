"""Schemas that are made while a test runs, and what each implementation says of them."""

import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import protovalidate
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.wrappers_pb2 import BytesValue
from harness import AS_FOR_TESTS, ROOT, build

WORK = ROOT / "target/reference"
OFFICIAL = WORK / "protovalidate-2.1.0/test/proto"
SEEDS = range(int(os.environ.get("SEEDS", 2)))


def protoc(include, *files):
    """A descriptor set from the real protoc."""
    with tempfile.NamedTemporaryFile() as out:
        flags = [*(f"-I{folder}" for folder in include), "--include_imports", f"-o{out.name}"]
        command = [sys.executable, "-m", "grpc_tools.protoc", *flags, *map(str, files)]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return descriptor_pb2.FileDescriptorSet.FromString(Path(out.name).read_bytes())


def quoted(text):
    """As a string of a .proto file."""
    plain = [
        chr(b) if 32 <= b < 127 and chr(b) not in '"\\' else f"\\{b:03o}" for b in text.encode()
    ]
    return '"' + "".join(plain) + '"'


class Schema:
    def __init__(self, files):
        self.files, self.pool = files, descriptor_pool.DescriptorPool()
        for file in files.file:
            self.pool.Add(file)

    @classmethod
    def of(cls, source, include=(OFFICIAL,), flags=()):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "t.proto").write_text(source)
            return cls(protoc([folder, *include], *flags, "t.proto"))

    def type(self, name):
        return message_factory.GetMessageClass(self.pool.FindMessageTypeByName(name))

    def in_lists(self, cases):
        """A schema with a list of each case's type, and each case as the one item of its list."""
        files = descriptor_pb2.FileDescriptorSet(file=self.files.file)
        imports = [file.name for file in files.file]
        file = files.file.add(name="lists.proto", package="lists", dependency=imports)
        lists = {name: f"L{at}" for at, name in enumerate(sorted({name for name, _ in cases}))}
        for item, name in lists.items():
            file.message_type.add(name=name).field.add(
                name="items",
                number=1,
                label="LABEL_REPEATED",
                type="TYPE_MESSAGE",
                type_name=f".{item}",
            )
        # This gives a record of field 1, even for an item that is empty.
        record = lambda wire: BytesValue(value=wire).SerializeToString() or b"\n\0"  # noqa: E731
        return Schema(files), [(f"lists.{lists[name]}", record(wire)) for name, wire in cases]

    def execute(self, cases, *flags, program=None):
        """The `TestResult` for each message's name and bytes, by the harness's protocol."""
        request = harness_type("TestConformanceRequest")()
        request.fdset.ParseFromString(self.files.SerializeToString())
        for at, (name, wire) in enumerate(cases):
            request.cases[str(at)].type_url = f"type.googleapis.com/{name}"
            request.cases[str(at)].value = wire
        sent = request.SerializeToString(deterministic=True)
        answer = output_of((program or executor(), *flags), sent)
        results = harness_type("TestConformanceResponse").FromString(answer).results
        return [results[str(at)] for at in range(len(cases))]

    def execute_in_go(self, cases):
        with tempfile.NamedTemporaryFile() as harness:
            Path(harness.name).write_bytes(harness_schema().files.SerializeToString())
            return self.execute(cases, harness.name, program=go_executor())

    def ours(self, messages, *flags):
        """For each message the broken rules as `(id, text)`, or the kind of error."""
        return [verdict(result) for result in self.execute(encoded(messages), *flags)]

    def in_go(self, messages):
        """As `ours`, from protovalidate-go."""
        return [verdict(result) for result in self.execute_in_go(encoded(messages))]


@functools.lru_cache(16)
def output_of(command, sent):
    """Kept, since our answers to the seeded cases are compared with two libraries."""
    return subprocess.check_output(command, input=sent)


def encoded(messages):
    return [(it.DESCRIPTOR.full_name, it.SerializePartialToString()) for it in messages]


def verdict(result):
    kind = result.WhichOneof("result")
    if kind in ("compilation_error", "runtime_error"):
        return Error(kind, getattr(result, kind))
    assert kind in ("success", "validation_error"), result
    return sorted((it.rule_id, it.message) for it in result.validation_error.violations)


def theirs(messages):
    """As `Schema.ours`, from PyPI's protovalidate."""
    validator = protovalidate.Validator()

    def judge(message):
        try:
            found = validator.collect_violations(message)
        except protovalidate.CompilationError as error:
            return Error("compilation_error", str(error))
        except protovalidate.EvaluationError as error:
            return Error("runtime_error", str(error))
        return sorted((it.proto.rule_id, it.proto.message) for it in found)

    return [judge(message) for message in messages]


class Error:
    """Errors are equal: the reference checks no types until a rule runs, and we do so at start-up."""

    def __init__(self, kind, text):
        self.kind, self.text = kind, text

    def __eq__(self, other):
        return isinstance(other, Error)

    def __repr__(self):
        return f"{self.kind}: {self.text[:200]}"


def assert_none(differences):
    assert not differences, f"{len(differences)} differ:\n" + "\n".join(differences[:60])


@functools.cache
def executor():
    return os.environ.get("EXECUTOR") or build("protovalidate-executor", *AS_FOR_TESTS)


@functools.cache
def go_executor():
    subprocess.check_call(["go", "build", "-o", WORK, "."], cwd=ROOT / "tests/reference/go")
    return WORK / "protovalidate-go"


@functools.cache
def harness_schema():
    return Schema(protoc([OFFICIAL], "buf/validate/conformance/harness/harness.proto"))


def harness_type(name):
    return harness_schema().type(f"buf.validate.conformance.harness.{name}")
