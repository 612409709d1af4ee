"""The server that Connect's conformance suite tests: the command, before its reference server.

Usage: adapter.py DESCRIPTOR_SET REFERENCE_SERVER COMMAND [FLAG...]

The suite says on standard input what server it wants, reads the address from standard output, and
ends the server with SIGTERM. The reference server is started in the same way, and speaks gRPC.
"""

import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from google.protobuf import descriptor_pb2, message_factory
from harness import serving

schema, reference_server, command, *flags = sys.argv[1:]
files = descriptor_pb2.FileDescriptorSet.FromString(Path(schema).read_bytes()).file
messages = message_factory.GetMessages(files)
Request = messages["connectrpc.conformance.v1.ServerCompatRequest"]
Response = messages["connectrpc.conformance.v1.ServerCompatResponse"]


def read(pipe, kind):
    return kind.FromString(pipe.read(int.from_bytes(pipe.read(4))))


def write(pipe, message):
    pipe.write(message.ByteSize().to_bytes(4) + message.SerializeToString())
    pipe.flush()


@contextmanager
def upstream():
    """It takes messages of any size, so that the limit under test is the command's."""
    wanted = Request(
        protocol="PROTOCOL_GRPC", http_version="HTTP_VERSION_2", message_receive_limit=1 << 30
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([reference_server, "-bind", "127.0.0.1"], **pipes) as process:
        try:
            write(process.stdin, wanted)
            yield f"http://127.0.0.1:{read(process.stdout, Response).port}"
        finally:
            process.kill()


signal.signal(signal.SIGTERM, lambda *_: sys.exit())
if limit := read(sys.stdin.buffer, Request).message_receive_limit:
    flags += ["--max-message-size", str(limit)]
with upstream() as url:
    flags += ["--descriptor-set", schema, "--upstream", url, "--listen", "ADDRESS"]
    with serving([command, "gateway", *flags]) as gateway:
        write(sys.stdout.buffer, Response(host="127.0.0.1", port=gateway.port))
        sys.exit(gateway.process.wait())
