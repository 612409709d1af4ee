"""The most calls a second through each gateway, and their latency at half of that.

Start it with `tools/python benches/throughput.py`.
"""

import argparse
import re
import statistics
import tempfile
from contextlib import ExitStack
from pathlib import Path

from loads import SIZES, Load, Servers

CONNECTIONS = 32
GATEWAYS = {"gateway": "The standalone gateway", "envoy": "Envoy"}


def calls_a_second(load: Load) -> float:
    (rate,) = re.findall(r"finished in \S+ ([\d.]+) req/s", load.h2load())
    return float(rate)


def latency(load: Load, rate: float, seconds: float) -> str:
    """p50 and p99 in milliseconds, with the calls paced at this rate."""
    load.requests = int(rate * seconds)
    with tempfile.NamedTemporaryFile() as log:
        load.h2load(f"--rps={rate / CONNECTIONS:.2f}", f"--log-file={log.name}")
        lines = Path(log.name).read_text().splitlines()
    cuts = statistics.quantiles((int(line.split()[2]) / 1e3 for line in lines), n=100)
    return f"{cuts[49]:.2f}, {cuts[98]:.2f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="of a second each")
    parser.add_argument("--seconds", type=float, default=5, help="at each paced rate")
    arguments = parser.parse_args()

    print("| Gateway | Body | Threads | Calls a second | At half of that | At half of Envoy's |")
    print("|---|---|---|---|---|---|")
    for size in SIZES:
        for threads in (1, 2):
            with ExitStack() as stack:
                servers = Servers(stack, threads=threads)
                loads = {name: servers.load(f"{name} {size}") for name in GATEWAYS}
                rates: dict[str, list[float]] = {name: [] for name in GATEWAYS}
                for load in loads.values():
                    load.verify()
                    load.warm_up(1)
                for _ in range(arguments.rounds):
                    for name, load in loads.items():
                        rates[name].append(calls_a_second(load))
                most = {name: statistics.median(rates[name]) for name in GATEWAYS}
                for name, load in loads.items():
                    halves = (most[name] / 2, most["envoy"] / 2)
                    paced = {rate: latency(load, rate, arguments.seconds) for rate in set(halves)}
                    cells = [GATEWAYS[name], size, str(threads), f"{most[name]:,.0f}"]
                    print(
                        "|", " | ".join([*cells, *map(paced.__getitem__, halves)]), "|", flush=True
                    )


if __name__ == "__main__":
    main()
