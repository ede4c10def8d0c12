"""Sets every protocol and `auto` against the optimum, in networks of several bottlenecks that are drawn at random.

python benches/networks.py target/release/callstorm ABILENE.graphml
"""

import argparse
import json
import random
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = dict[str, Any]

SHAPES = ["chain", "ring", "tree", "abilene"]
PROTOCOLS = [
    "prices",
    "path-auction",
    "auction",
    "first-price-auction",
    "alternating-offers",
    "monotonic-concession",
    "quota-trading",
    "contract-net",
    "reduction-rounds",
]


def worth(draw: random.Random, scale: float) -> Any:
    """A flow's private worth: one number, or a range from which each call's is drawn."""
    low = scale * 8 ** draw.random()
    return low if draw.random() < 0.5 else {"uniform": [low / 2, low * draw.uniform(1, 3)]}


def custom(shape: str, draw: random.Random, scale: float) -> Json:
    count = draw.randint(3, 6) + (shape != "chain")
    servers: list[Json] = [{"name": f"c{n}", "role": "s-cscf", "capacity": draw.randint(80, 200)} for n in range(count)]
    pairs = [(draw.randrange(n) if shape == "tree" else n - 1, n) for n in range(1, count)]
    pairs += [(count - 1, 0)] if shape == "ring" else []
    links = [{"between": [f"c{a}", f"c{b}"], "delay": draw.uniform(0.001, 0.005)} for a, b in pairs]
    demand = []
    for n in range(draw.randint(count + 1, 2 * count + 1)):
        for end in (f"f{n}", f"t{n}"):
            servers.append({"name": end, "role": "p-cscf"})
            links.append({"between": [end, f"c{draw.randrange(count)}"]})
        demand.append({"from": f"f{n}", "to": f"t{n}", "share": draw.uniform(30, 120), "worth": worth(draw, scale)})
    rate = sum(flow["share"] for flow in demand)
    return {
        "network": {"kind": "custom", "server": servers, "link": links},
        "traffic": {"rate": rate, "demand": demand},
    }


def abilene(file: str, draw: random.Random, scale: float) -> Json:
    pairs = draw.sample([(a, b) for a in range(1, 12) for b in range(1, 12) if a != b], draw.randint(12, 40))
    demand = [
        {"from": f"p-cscf-{a}", "to": f"p-cscf-{b}", "share": draw.uniform(1, 4), "worth": worth(draw, scale)}
        for a, b in pairs
    ]
    network = {"kind": "graph", "file": file, "s_cscf": {"capacity": draw.randint(120, 300)}}
    return {"network": network, "traffic": {"load": draw.uniform(1.5, 3), "demand": demand}}


def run(program: str, scenario: Json, changes: Json) -> Json:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "drawn.json"
        file.write_text(json.dumps(scenario))
        flags = [f"--set={key}={value}" for key, value in changes.items()]
        summary: Json = json.loads(subprocess.check_output([program, "run", file, "--json", "--threads=1", *flags]))
    return summary


def overloaded(summary: Json) -> int:
    """How many servers are offered more than they can take."""
    seconds = summary["duration_s"] - summary["warmup_s"]

    def offered(server: str) -> float:
        return float(sum(flow["sessions"]["offered"] for flow in summary["flows"] if server in flow["route"]) / seconds)

    return sum(offered(agent["name"]) > 1.05 * agent["capacity"] for agent in summary["agents"] if agent["capacity"])


def drawn(program: str, graph: str | None, first: int, count: int, scale: float = 1) -> Iterator[Json]:
    """Networks of each shape in turn, with three overloaded servers at least. Abilene is left out with no `graph`."""
    shapes = SHAPES if graph else SHAPES[:-1]
    for number in range(first, first + count):
        draw, shape = random.Random(number), shapes[number % len(shapes)]
        while True:
            scenario = abilene(str(graph), draw, scale) if shape == "abilene" else custom(shape, draw, scale)
            scenario |= {"seed": number, "duration": 30, "warmup": 10, "control": {"kind": "oc"}}
            scenario["traffic"]["holding"] = 1
            if overloaded(run(program, scenario, {"duration": 3, "warmup": 0})) >= 3:
                yield scenario
                break


def empty_delays(program: str, scenario: Json) -> dict[tuple[str, ...], float]:
    """Each route's set-up delay when there is next to no load."""
    traffic = {key: value for key, value in scenario["traffic"].items() if key not in ("rate", "load")}
    light = scenario | {"traffic": traffic | {"rate": 2}, "duration": 400, "warmup": 0, "control": {"kind": "none"}}
    return {tuple(flow["route"]): flow["delay_mean_s"] for flow in run(program, light, {})["flows"]}


def waiting(summary: Json, empty: dict[tuple[str, ...], float]) -> float:
    """The mean set-up delay of the calls that succeeded, beyond what those calls would take in an empty network."""
    flows = [(flow["sessions"]["succeeded"], empty[tuple(flow["route"])]) for flow in summary["flows"]]
    return float(summary["delay_s"]["mean"] - sum(n * delay for n, delay in flows) / sum(n for n, _ in flows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("graph", nargs="?", help="the file Abilene.graphml of the Internet Topology Zoo")
    parser.add_argument("--first", type=int, default=5000, help="the seed of the first network")
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--scale", type=float, default=1, help="what every worth is multiplied by")
    parser.add_argument("--equal", action="store_true", help="make every call worth the same")
    parser.add_argument("--loss", type=float, default=0, help="the chance that a link loses a message")
    parser.add_argument("--only", nargs="+", default=[*PROTOCOLS, "auto"])
    given = parser.parse_args()
    graph = given.graph and str(Path(given.graph).resolve())
    scenarios = list(drawn(given.program, graph, given.first, given.count, given.scale))
    if given.equal:
        for flow in (flow for scenario in scenarios for flow in scenario["traffic"]["demand"]):
            flow["worth"] = given.scale
    empties = [empty_delays(given.program, scenario) for scenario in scenarios]
    print("| Protocol | Mean | Worst | Mean wait (s) | Longest (s) |\n|---|---|---|---|---|")
    for name in given.only:
        changes = {"control.kind" if name == "auto" else "negotiation.protocol": name, "network.link_loss": given.loss}
        summaries = [run(given.program, scenario, changes) for scenario in scenarios]
        shares = [summary["welfare"]["efficiency"] for summary in summaries]
        waits = [waiting(summary, empty) for summary, empty in zip(summaries, empties, strict=True)]
        figures = [statistics.mean(shares), min(shares), statistics.mean(waits), max(waits)]
        print(f"| `{name}` | {' | '.join(f'{figure:.3f}' for figure in figures)} |", flush=True)


if __name__ == "__main__":
    main()
