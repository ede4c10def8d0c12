"""Sets holons that pool their capacity against agents alone, random holons, and the strongest rivals that have no holons.

python benches/pooling.py target/release/callstorm --graphs ABILENE.graphml GEANT2012.graphml
python benches/pooling.py target/release/callstorm --scale
"""

import argparse
import random
import statistics
import subprocess
import tomllib
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from networks import Json, run

DAY = 30
CAPACITY = 100
PEAK, QUIET = 2, 0.35
RIVALS: dict[str, Json] = {
    "Self-formed holons": {},
    "Random holons": {"control.pool.formation": "random"},
    "Self-formed, three levels": {"control.pool.levels": 3},
    "Random, three levels": {"control.pool.formation": "random", "control.pool.levels": 3},
    "Alone": {"control.pool.size": 1},
    "`auto` with failover": {"control.kind": "auto", "network.peers": 16, "network.failover.tries": 3},
    "Contract net": {"control.kind": "oc", "network.peers": 16, "negotiation.protocol": "contract-net"},
}


def course(place: str, start: float, full: float) -> Json:
    """A place whose peak lasts a third of the day. At a load of 1 it has `full` calls a second."""
    end = (start + DAY / 3) % DAY
    loads = {0: PEAK if end < start else QUIET, start: PEAK, end: QUIET}
    return {"on": [place], "repeat": DAY, "steps": [{"at": at, "rate": full * loads[at]} for at in sorted(loads)]}


def with_drawn_peaks(network: Json, demand: list[Json], servers_a_call: int, seed: int) -> Json:
    """Over a day, the servers are on average as loaded as in time-zones."""
    draw, senders = random.Random(seed), sorted({flow["from"] for flow in demand})
    places = [course(place, draw.randrange(10 * DAY) / 10, CAPACITY / servers_a_call) for place in senders]
    return {
        "duration": 3 * DAY,
        "warmup": DAY,
        "network": network | {"s_cscf": {"capacity": CAPACITY}},
        "traffic": {"holding": 2, "demand": demand, "place": places},
        "control": {"kind": "pool", "pool": {"size": 3, "levels": 1}},
    }


def calling_neighbours(network: Json, links: set[tuple[str, str]], seed: int) -> Json:
    """A graph in which each domain calls its neighbours."""
    pairs = sorted(links | {(b, a) for a, b in links})
    degrees = Counter(a for a, _ in pairs)
    demand = [{"from": a, "to": b, "share": 1 / degrees[a]} for a, b in pairs]
    return with_drawn_peaks(network | {"kind": "graph"}, demand, 2, seed)


def on_a_map(file: Path, seed: int) -> Json:
    graph = ElementTree.parse(file)
    names = {node.get("id"): f"p-cscf-{n + 1}" for n, node in enumerate(graph.iterfind(".//{*}node"))}
    links = {(names[edge.get("source")], names[edge.get("target")]) for edge in graph.iterfind(".//{*}edge")}
    return calling_neighbours({"file": str(file.resolve())}, links, seed)


def lattice(count: int) -> list[tuple[str, str]]:
    """The links of a square lattice."""
    side = round(count**0.5)
    pairs = [(n, n + 1) for n in range(count) if (n + 1) % side] + [(n, n + side) for n in range(count - side)]
    return [(f"d{a}", f"d{b}") for a, b in pairs]


def domains_in_a_lattice(count: int, seed: int) -> Json:
    links = [{"between": link, "delay": 0.002} for link in lattice(count)]
    scenario = calling_neighbours({"link": links}, set(lattice(count)), seed)
    return scenario | {"duration": 2 * DAY, "control": {"kind": "pool"}}


def one_server_a_call(seed: int) -> Json:
    """Sixteen servers in a lattice. Each call passes one of them, so that failover can move all of its work."""
    roles, sites = {"d": "s-cscf", "in": "p-cscf", "out": "p-cscf"}, range(16)
    servers = [{"name": f"{kind}{n}", "role": role} for n in sites for kind, role in roles.items()]
    links: list[Json] = [{"between": [f"d{n}", f"{end}{n}"]} for n in sites for end in ("in", "out")]
    links += [{"between": link, "delay": 0.002} for link in lattice(len(sites))]
    demand = [{"from": f"in{n}", "to": f"out{n}"} for n in sites]
    return with_drawn_peaks({"kind": "custom", "server": servers, "link": links}, demand, 1, seed)


def figures(program: str, make: Callable[[int], Json], changes: Json, seeds: range) -> list[float]:
    """The means of the calls a second, their delay, and the control messages a second in all and of the busiest agent."""

    def of(seed: int) -> list[float]:
        summary = run(program, make(seed), changes | {"seed": seed})
        seconds = summary["duration_s"] - summary["warmup_s"]
        messages = [agent["control_messages"] / seconds for agent in summary["agents"]]
        return [summary["goodput"], summary["delay_s"]["mean"], sum(messages), max(messages)]

    with ThreadPoolExecutor(2) as runs:
        return [statistics.mean(column) for column in zip(*runs.map(of, seeds), strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--graphs", nargs="*", type=Path, default=[], help="GraphML files of the Internet Topology Zoo")
    parser.add_argument("--first", type=int, default=101, help="the first seed")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", nargs="+", help="the cases to run")
    parser.add_argument("--scale", action="store_true", help="count messages in lattices of 16 to 256 servers")
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.seeds)
    if given.scale:
        print("| Servers | Calls a second | Control messages a second | Of the busiest agent |\n|---|---|---|---|")
        for count in (16, 64, 256):
            calls, _, messages, busiest = figures(given.program, partial(domains_in_a_lattice, count), {}, seeds)
            print(f"| {count} | {calls:,.0f} | {messages:,.0f} | {busiest:.0f} |", flush=True)
        return
    time_zones = tomllib.loads(subprocess.check_output([given.program, "new", "time-zones"], text=True))
    cases: dict[str, Callable[[int], Json]] = {"time-zones": lambda _: time_zones}
    cases |= {file.stem: partial(on_a_map, file) for file in given.graphs}
    cases["one-server"] = one_server_a_call
    print("| Network | Agents | Calls a second | Mean delay (ms) | Control messages a second |\n|---|---|---|---|---|")
    for case in given.only or cases:
        for rival, changes in RIVALS.items():
            calls, delay, messages, _ = figures(given.program, cases[case], changes, seeds)
            print(f"| {case} | {rival} | {calls:,.0f} | {1000 * delay:.0f} | {messages:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
