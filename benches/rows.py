"""The rows that compare.py can measure: what each divides by what."""

from dataclasses import dataclass
from typing import Literal

from loads import SIZES

Source = Literal["sockets", "process", "build"]


@dataclass
class Row:
    key: str
    title: str
    # With {} for the body's size, a name gives a cell for each size.
    over: str
    under: str
    better: Literal["lower", "higher"]
    source: Source = "sockets"
    unit: str = "µs"
    is_default: bool = True

    @property
    def cells(self) -> dict[str, tuple[str, str]]:
        sizes = SIZES if "{}" in self.over else ["large" if "large" in self.over else "small"]
        return {size: (self.over.format(size), self.under.format(size)) for size in sizes}


# fmt: off
ROWS = [
    Row("grpc", "gRPC with both layers and all rules / bare tonic", "grpc {}", "bare {}", "lower"),
    Row("refusal", "A gRPC call refused with three issues / a good one",
        "grpc refused", "grpc small", "lower"),
    Row("refusal", "The same over REST", "rest refused", "rest small", "lower"),
    Row("rest", "Envoy and its upstream / REST in process", "envoy {} total", "rest {}", "higher"),
    Row("envoy", "Envoy / the command, REST", "envoy {}", "gateway {}", "higher"),
    Row("envoy-grpc", "Envoy / the command with its rules, gRPC",
        "envoy-grpc {}", "gateway-grpc {}", "higher"),
    Row("threads", "The command with two threads / with one, REST",
        "gateway-two {}", "gateway {}", "lower"),
    Row("grpc-gateway", "grpc-gateway with protovalidate-go / the command",
        "grpc-gateway {}", "gateway {}", "higher"),
    Row("vanguard", "vanguard-go with protovalidate-go / the command",
        "vanguard {}", "gateway {}", "higher"),
    Row("connect", "Our Connect call / connectrpc's with protovalidate-buffa, JSON",
        "connect {}", "connectrpc {}", "lower"),
    Row("rules", "Our rules / protovalidate-buffa's, from the wire to a verdict",
        "{}/rules", "{}/buffa", "lower", "process"),
    Row("build", "A cold build of the README's example / the same on bare tonic",
        "readme", "tonic", "lower", "build", "s", is_default=False),
    Row("build", "The same with only the crates that ours depend on / bare tonic",
        "dependencies", "tonic", "lower", "build", "s", is_default=False),
    Row("memory", "Peak memory, the command / Envoy",
        "gateway large peak", "envoy large peak", "lower", unit="MB", is_default=False),
    Row("rest-over-grpc", "REST in process / `rest_over_grpc`",
        "rest {}", "peer {}", "lower", is_default=False),
    Row("floor", "Envoy and its upstream / bare tonic, gRPC over HTTP/1",
        "envoy small total", "bare-http1 small", "higher", is_default=False),
    Row("floor", "Bare tonic, gRPC over HTTP/1 / connectrpc with its rules, JSON",
        "bare-http1 small", "connectrpc small", "lower", is_default=False),
    Row("floor", "Envoy / a bare relay on h2, gRPC",
        "envoy-grpc {}", "relay {}", "higher", is_default=False),
    Row("floor", "Two processes of the command / one, REST",
        "gateway-twins {}", "gateway {}", "lower", is_default=False),
    Row("json", "JSON to wire, prost-reflect / ours",
        "{}/read_prost_reflect", "{}/read", "higher", "process", is_default=False),
    Row("json", "Wire to JSON, prost-reflect / ours",
        "{}/write_prost_reflect", "{}/write", "higher", "process", is_default=False),
    Row("growth", "Ten times the large body / the large body",
        "call/large_x10", "call/large_x1", "lower", "process", is_default=False),
    Row("growth", "1,000 routes / 10 routes",
        "call/routes_1000", "call/routes_10", "lower", "process", is_default=False),
]
# fmt: on
