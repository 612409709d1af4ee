"""The measures with no sockets: criterion's of ours, and protovalidate-buffa's own."""

import json
import os
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import peers
from harness import ROOT
from loads import DATA


def hot_paths(names: Collection[str], seconds: float) -> dict[str, float]:
    """Microseconds for each of these benchmarks in hot_paths.rs."""
    bench = ["cargo", "bench", "-q", "--features", "__internals", "--bench", "hot_paths", "--"]
    bench += [f"--warm-up-time={seconds / 4}", f"--measurement-time={seconds}"]
    bench += ["--quiet", "--sample-size=10", "--nresamples=1001", f"^({'|'.join(names)})$"]
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"CRITERION_HOME": home}
        subprocess.run(bench, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, check=True)
        texts = {name: Path(home, name, "new/estimates.json").read_text() for name in names}
    return {name: json.loads(it)["median"]["point_estimate"] / 1e3 for name, it in texts.items()}


def buffa(body: str, seconds: float) -> float:
    """Microseconds from the wire to a verdict, by the faster of a view and an owned message."""
    command = [str(peers.program("connectrpc-peer")), "rules", str(seconds), f"{DATA / body}.json"]
    lines = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    if any(int(line[4]) != (3 if body == "refused" else 0) for line in lines):
        raise RuntimeError(f"protovalidate-buffa judges {body}.json wrongly: {lines}")
    return min(float(line[2]) for line in lines) / 1e3


def run(names: Collection[str], rounds: int, seconds: float) -> dict[str, list[float]]:
    """Short runs, again and again, so that these rows too are compared round by round."""
    theirs = [name for name in names if name.endswith("/buffa")]
    if theirs:
        buffa("refused", 0)
    costs = defaultdict[str, list[float]](list)
    for _ in range(rounds):
        times = hot_paths([name for name in names if name not in theirs], seconds)
        times |= {name: buffa(name.removesuffix("/buffa"), seconds / 2) for name in theirs}
        for name, time in times.items():
            costs[name].append(time)
    return costs
