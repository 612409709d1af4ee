"""Measures the table of docs/performance.md. Start it with `tools/python benches/compare.py`."""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from harness import ROOT
from loads import SIZES, Servers

# The order of a round. Loads that are compared stand close, so that they meet the same noise.
ORDER = (
    *("grpc refused", "grpc small", "bare small", "bare large", "grpc large"),
    *("hyper small", "tonic small", "bare-http1 small"),
    *("rest refused", "peer small", "rest small", "envoy small", "gateway small"),
    *("peer large", "rest large", "envoy large", "gateway large"),
)

# The time of each round, in microseconds for a call, by the name of the load.
Costs = dict[str, list[float]]
Worst = Callable[[list[tuple[float, ...]]], tuple[float, ...]]


def row(title: str, runs: list[Costs], worst: Worst, *pairs: tuple[str, str]) -> None:
    """The ratio is taken in each round, since a shared machine's speed drifts between them."""
    cells = []
    for a, b in pairs:
        results: list[tuple[float, ...]] = []
        for run in runs:
            ratios = [x / y for x, y in zip(run[a], run[b], strict=True)]
            results.append(tuple(statistics.median(it) for it in (ratios, run[a], run[b])))
        ratio, first, second = worst(results)
        best = (min if worst is max else max)(results)[0]
        cells.append(f"**{ratio:.2f}** ({best:.2f}); {first:,.1f} / {second:,.1f} µs")
    print(f"| {title} | {' | '.join(cells)} |", flush=True)


def sizes(a: str, b: str) -> list[tuple[str, str]]:
    return [(a.format(size), b.format(size)) for size in SIZES]


def run_over_sockets(rounds: int, seconds: float) -> Costs:
    """One run, with servers of its own."""
    with ExitStack() as stack:
        servers = Servers(stack)
        loads = {name: servers.load(name) for name in ORDER}
        for load in loads.values():
            load.verify()
            load.warm_up(seconds)
        for count in range(rounds):
            for name in reversed(ORDER) if count % 2 else ORDER:
                loads[name].run()
        return {
            **{name: load.own for name, load in loads.items()},
            **{f"both {size}": loads[f"envoy {size}"].total for size in SIZES},
            "megabytes": [servers.gateway().peak_megabytes(), servers.envoy().peak_megabytes()],
        }


def report_sockets(runs: list[Costs]) -> None:
    row("gRPC with both layers and all rules / bare tonic", runs, max, *sizes("grpc {}", "bare {}"))
    row("Envoy and its upstream / REST in process", runs, min, *sizes("both {}", "rest {}"))
    row("Envoy alone / the standalone gateway", runs, min, *sizes("envoy {}", "gateway {}"))
    row("REST in process / `rest_over_grpc`", runs, max, *sizes("rest {}", "peer {}"))
    for title, a, b in [
        ("A gRPC call refused with three issues / a good one", "grpc refused", "grpc small"),
        ("The same over REST", "rest refused", "rest small"),
        ("Bare hyper with a constant / `rest_over_grpc`", "hyper small", "peer small"),
        ("tonic's `Server` with a constant / `rest_over_grpc`", "tonic small", "peer small"),
        ("Bare tonic, gRPC over HTTP/1 / `rest_over_grpc`", "bare-http1 small", "peer small"),
    ]:
        row(title, runs, max, (a, b))
    ours, envoys = max((run["megabytes"] for run in runs), key=lambda it: it[0] / it[1])
    memory = f"**{ours / envoys:.2f}**; {ours:.1f} / {envoys:.1f} MB"
    print(f"| Peak memory, the standalone gateway / Envoy | | {memory} |", flush=True)


def run_in_process(rounds: int, seconds: float) -> Costs:
    """Short criterion runs, again and again, so that these rows too are compared round by round."""
    bench = ["cargo", "bench", "-q", "--features", "__internals", "--bench", "hot_paths", "--"]
    bench += [f"--warm-up-time={seconds / 4}", f"--measurement-time={seconds}"]
    bench += ["--sample-size=10", "--nresamples=1001", "/(read|write|large|routes)"]
    costs = defaultdict[str, list[float]](list)
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as home:
            environment = os.environ | {"CRITERION_HOME": home}
            subprocess.run(bench, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, check=True)
            for path in Path(home).glob("*/*/new/estimates.json"):
                nanoseconds = json.loads(path.read_text())["median"]["point_estimate"]
                costs["/".join(path.parts[-4:-2])].append(nanoseconds / 1e3)
    return costs


def report_in_process(runs: list[Costs]) -> None:
    row("JSON to wire, prost-reflect / ours", runs, min, *sizes("{}/read_prost_reflect", "{}/read"))
    row(
        "Wire to JSON, prost-reflect / ours",
        runs,
        min,
        *sizes("{}/write_prost_reflect", "{}/write"),
    )
    row("Ten times the large body / the large body", runs, max, ("call/large_x10", "call/large_x1"))
    row("1,000 routes / 10 routes", runs, max, ("call/routes_1000", "call/routes_10"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="each with servers of its own")
    parser.add_argument("--rounds", type=int, default=15, help="in a run")
    parser.add_argument("--seconds", type=float, default=0.25, help="of each load in a round")
    parser.add_argument("--sockets-only", action="store_true", help="leaves out criterion's rows")
    arguments = parser.parse_args()
    runs, rounds, seconds = arguments.runs, arguments.rounds, arguments.seconds
    if min(runs, rounds) < 1:
        parser.error("--runs and --rounds must be at least 1")

    print("| Measure | Small | Large |\n|---|---|---|", flush=True)
    report_sockets([run_over_sockets(rounds, seconds) for _ in range(runs)])
    if not arguments.sockets_only:
        report_in_process([run_in_process(1 + rounds // 4, seconds) for _ in range(runs)])


if __name__ == "__main__":
    main()
