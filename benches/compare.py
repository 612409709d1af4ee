"""Measures the table of docs/performance.md. Start it with `tools/python benches/compare.py`."""

import argparse
import json
import statistics
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path

import cold_build
import in_process
from loads import SIZES, Servers
from rows import ROWS, Row, Source

# The order of a round. Loads that are compared stand close, so that they meet the same noise.
ORDER = (
    *("grpc refused", "grpc small", "bare small", "bare large", "grpc large"),
    *("envoy-grpc small", "gateway-grpc small", "relay small"),
    *("envoy-grpc large", "gateway-grpc large", "relay large"),
    *("connectrpc large", "connect large", "connect small", "connectrpc small", "bare-http1 small"),
    *("rest refused", "peer small", "rest small", "envoy small", "gateway small"),
    *("gateway-two small", "gateway-twins small", "grpc-gateway small", "vanguard small"),
    *("peer large", "rest large", "envoy large", "gateway large"),
    *("gateway-two large", "gateway-twins large", "grpc-gateway large", "vanguard large"),
)

# What each round measured, by the names that the rows use.
Costs = dict[str, list[float]]


@dataclass(order=True)
class Result:
    """The medians of one run."""

    ratio: float
    over: float
    under: float


def run_over_sockets(names: Collection[str], rounds: int, seconds: float) -> Costs:
    """One run, with servers of its own."""
    order = sorted({" ".join(name.split()[:2]) for name in names}, key=ORDER.index)
    with ExitStack() as stack:
        servers = Servers(stack)
        loads = {name: servers.load(name) for name in order}
        for load in loads.values():
            load.verify()
            load.warm_up(seconds)
        for count in range(rounds):
            for name in reversed(order) if count % 2 else order:
                loads[name].run()
        costs: Costs = {}
        for name, load in loads.items():
            peak = [load.server.peak_megabytes()]
            costs |= {name: load.own, f"{name} total": load.total, f"{name} peak": peak}
        return costs


def run(rows: list[Row], rounds: int, seconds: float) -> Costs:
    def names(source: Source) -> set[str]:
        pairs = (pair for row in rows if row.source == source for pair in row.cells.values())
        return {name for pair in pairs for name in pair}

    costs: Costs = {}
    if names("sockets"):
        costs |= run_over_sockets(names("sockets"), rounds, seconds)
    if names("process"):
        costs |= in_process.run(names("process"), 1 + rounds // 4, seconds)
    if names("build"):
        costs |= cold_build.run()
    return costs


def worst_first(row: Row, over: str, under: str, runs: list[Costs]) -> list[Result]:
    """The ratio is taken in each round, since a shared machine's speed drifts between them."""
    results = []
    for costs in runs:
        ratios = [a / b for a, b in zip(costs[over], costs[under], strict=True)]
        results.append(
            Result(*(statistics.median(it) for it in (ratios, costs[over], costs[under])))
        )
    return sorted(results, reverse=row.better == "lower")


def cell(results: list[Result], unit: str) -> str:
    worst, best = results[0], results[-1]
    digits = 2 if min(worst.over, worst.under) < 10 else 1
    costs = f"{worst.over:,.{digits}f} / {worst.under:,.{digits}f} {unit}"
    return f"**{worst.ratio:.2f}** ({best.ratio:.2f}); {costs}"


def report(rows: list[Row], runs: list[Costs]) -> list[dict[str, object]]:
    """Prints the table, and gives its figures."""
    print("| Measure | Better | Small | Large |\n|---|---|---|---|")
    figures: list[dict[str, object]] = []
    for row in rows:
        results = {size: worst_first(row, *pair, runs) for size, pair in row.cells.items()}
        small, large = (cell(results[size], row.unit) if size in results else "" for size in SIZES)
        print(f"| {row.title} | {row.better} | {small} | {large} |")
        cells = {
            size: {"worst": asdict(it[0]), "best": asdict(it[-1]), "runs": list(map(asdict, it))}
            for size, it in results.items()
        }
        about = {"key": row.key, "title": row.title, "better": row.better, "unit": row.unit}
        figures.append({**about, "cells": cells})
    return figures


def main() -> None:
    usual = list(dict.fromkeys(row.key for row in ROWS if row.is_default))
    others = list(dict.fromkeys(row.key for row in ROWS if not row.is_default))
    parser = argparse.ArgumentParser(description=__doc__)
    choices = f"default: {' '.join(usual)}. Also: {' '.join(others)}, or all"
    parser.add_argument("rows", nargs="*", default=usual, help=choices)
    parser.add_argument("--skip", nargs="+", default=[], metavar="ROW", help="leaves these out")
    parser.add_argument("--runs", type=int, default=3, help="each with servers of its own")
    parser.add_argument("--rounds", type=int, default=9, help="in a run")
    parser.add_argument("--seconds", type=float, default=0.25, help="of each load in a round")
    parser.add_argument("--json", type=Path, metavar="FILE", help="writes the figures here too")
    arguments = parser.parse_args()
    if min(arguments.runs, arguments.rounds, arguments.seconds) <= 0:
        parser.error("--runs, --rounds and --seconds must be more than 0")
    if unknown := {*arguments.rows, *arguments.skip} - {*usual, *others, "all"}:
        parser.error(f"there is no row called {min(unknown)}")

    keys = {*(usual + others if "all" in arguments.rows else arguments.rows)} - {*arguments.skip}
    rows = [row for row in ROWS if row.key in keys]
    runs = [run(rows, arguments.rounds, arguments.seconds) for _ in range(arguments.runs)]
    figures = report(rows, runs)
    if arguments.json:
        method = {name: getattr(arguments, name) for name in ("runs", "rounds", "seconds")}
        arguments.json.write_text(json.dumps({**method, "rows": figures}, indent=2) + "\n")


if __name__ == "__main__":
    main()
