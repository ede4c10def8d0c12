#!/usr/bin/env python3
"""Overloads a real Kamailio on 127.0.0.1, with or without `callstorm live` in front, and simulates the same.

SIPp calls through Kamailio to SIPp. Every process is a private copy, and is stopped by its process id.
"""

import argparse
import contextlib
import csv
import json
import os
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
LOCAL = "127.0.0.1"
MESSAGES_PER_CALL = 7
DEADLINE = 10
# As offsets from the base port. SIPp also takes a control port and a few for media.
KAMAILIO, CALLEE, CALLER, EDGE, PORTS = 0, 1, 2, 5, 17


@dataclass
class Case:
    """One overload."""

    callstorm: str
    control: str
    load: float
    capacity: float
    seconds: float
    warmup: float
    base_port: int


def socket_drops(port: int) -> int | None:
    """The datagrams that the kernel has dropped at a port, or None if nobody has bound it."""
    for line in Path("/proc/net/udp").read_text().splitlines():
        fields = line.split()
        if fields[1] == f"0100007F:{port:04X}":
            return int(fields[-1])
    return None


@contextlib.contextmanager
def process(name: str, command: list[object], port: int, folder: Path) -> Iterator[subprocess.Popen[bytes]]:
    """Runs a command for the length of the block, from when it has bound its port."""
    log = folder / f"{name}.log"
    with log.open("w") as out:
        words = [str(word) for word in command]
        child = subprocess.Popen(words, cwd=folder, stdin=subprocess.DEVNULL, stdout=out, stderr=out, start_new_session=True)
    try:
        give_up = time.monotonic() + 10
        while socket_drops(port) is None:
            if child.poll() is not None or time.monotonic() > give_up:
                sys.exit(f"{name} did not bind port {port}:\n{log.read_text()}")
            time.sleep(0.02)
        yield child
    finally:
        child.terminate()
        try:
            child.wait(5)
        except subprocess.TimeoutExpired:
            os.killpg(child.pid, signal.SIGKILL)
            child.wait()


def sipp(name: str, port: int, control: int, media: int, seconds: float) -> list[object]:
    """The command of one SIPp, with SIP's own limits on retransmission."""
    options = (
        f"-i {LOCAL} -p {port} -bind_local -ci {LOCAL} -cp {control} -mi {LOCAL} -mp {media} -nostdin -nd -timer_resol 2 "
        "-buff_size 2000000 -max_invite_retrans 6 -max_non_invite_retrans 10 -l 100000 -skip_rlimit -max_socket 100 "
        f"-f 60 -timeout {int(seconds) + 15}s -trace_shortmsg -shortmessage_file {name}.tsv"
    )
    return ["sipp", "-sf", HERE / f"{name}.xml", *options.split()]


def overload(case: Case, folder: Path) -> int:
    """Plays the calls, and returns the datagrams that Kamailio's socket dropped after the warm-up."""
    base, rate = case.base_port, case.load * case.capacity
    for port in range(base, base + PORTS):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind((LOCAL, port))
    configuration = (HERE / "kamailio.cfg").read_text()
    sleep = round(1e6 / MESSAGES_PER_CALL / case.capacity)
    for key, value in {"PORT": base + KAMAILIO, "CALLEE": base + CALLEE, "SLEEP": sleep}.items():
        configuration = configuration.replace(f"@{key}@", str(value))
    (folder / "kamailio.cfg").write_text(configuration)

    with contextlib.ExitStack() as running:

        def start(name: str, command: list[object], offset: int) -> None:
            running.enter_context(process(name, command, base + offset, folder))

        start("kamailio", ["kamailio", "-DD", "-E", "-m", 256, "-f", "kamailio.cfg", "-Y", folder, "-w", folder], KAMAILIO)
        start("callee", sipp("callee", base + CALLEE, base + 3, base + 10, case.seconds), CALLEE)
        target = KAMAILIO if case.control == "none" else EDGE
        if target == EDGE:
            addresses = ["--listen", f"{LOCAL}:{base + EDGE}", "--server", f"{LOCAL}:{base + KAMAILIO}"]
            start("edge", [case.callstorm, "live", *addresses, "--set", f"control.kind={case.control}"], EDGE)
        time.sleep(0.5)
        calls = [f"{LOCAL}:{base + target}", "-r", rate, "-m", int(rate * (case.seconds + 1)), "-d", 1000]
        start("caller", [*sipp("caller", base + CALLER, base + 4, base + 14, case.seconds), *calls], CALLER)
        time.sleep(case.warmup)
        before = socket_drops(base + KAMAILIO) or 0
        time.sleep(case.seconds - case.warmup + 0.5)
        return (socket_drops(base + KAMAILIO) or 0) - before


def caller_log(folder: Path) -> Iterator[tuple[float, str, str, list[str]]]:
    """For each message at the caller: its time, its call, the method of its CSeq and the words of its first line."""
    for line in (folder / "caller.tsv").read_text().splitlines():
        fields = line.split("\t")
        if len(fields) >= 7 and len(fields[6].split()) >= 2:
            yield float(fields[2]), fields[4], fields[5].split()[-1], fields[6].split()


def measure(case: Case) -> dict[str, float]:
    """What the caller saw between the warm-up and the end, and what the server did."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        dropped = overload(case, folder)
        messages, server_log = list(caller_log(folder)), (folder / "kamailio.log").read_text()
    start, span = messages[0][0] + case.warmup, case.seconds - case.warmup
    began: dict[str, float] = {}
    finals: dict[str, tuple[float, str]] = {}
    hung_up: set[str] = set()
    for at, call, method, words in messages:
        if words[0] == "INVITE":
            began.setdefault(call, at)
        elif words[0] == "SIP/2.0" and method == "INVITE" and words[1] >= "200":
            finals.setdefault(call, (at, words[1]))
        elif words[:2] == ["SIP/2.0", "200"] and method == "BYE" and start <= at < start + span:
            hung_up.add(call)
    ended = [(at - began[call], status) for call, (at, status) in finals.items() if start <= at < start + span]
    delays = [delay for delay, status in ended if status == "200" and delay <= DEADLINE]
    served = [float(line.split(" MSG ")[1]) for line in server_log.splitlines() if " MSG " in line]
    return {
        "goodput": len(delays) / span,
        "delay_s": statistics.mean(delays) if delays else float("nan"),
        "rejected_share": sum(status.startswith("5") for _, status in ended) / (span * case.load * case.capacity),
        "hung_up": len(hung_up) / span,
        "dropped": dropped,
        "served": sum(start <= at < start + span for at in served) / span,
    }


def simulate(case: Case) -> dict[str, float]:
    """The same case in the simulator, measured in the same way: by when calls end. It is the mean of five seeds."""
    changes = {
        "control.kind": case.control,
        "traffic.load": case.load,
        "agent.kamailio.capacity": case.capacity,
        "duration": case.seconds,
        "warmup": case.warmup,
    }
    rows: list[dict[str, str]] = []
    for seed in range(1, 6):
        with tempfile.TemporaryDirectory() as out:
            command = [case.callstorm, "run", "kamailio", f"--seed={seed}", f"--out={out}"]
            subprocess.run(command + [f"--set={key}={value}" for key, value in changes.items()], check=True, capture_output=True)
            with open(Path(out) / "timeline.csv") as timeline:
                rows += [row for row in csv.DictReader(timeline) if float(row["time_s"]) >= case.warmup]
    calls = sum(float(row["goodput"]) for row in rows)
    waited = sum(float(row["goodput"]) * float(row["delay_mean_s"] or 0) for row in rows)
    return {"simulated_goodput": calls / len(rows), "simulated_delay_s": waited / calls if calls else float("nan")}


def main() -> None:
    """Prints one line of JSON for each load."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("callstorm", type=Path, help="the program")
    parser.add_argument("--control", default="auto", help="the controller of live; none leaves live out")
    parser.add_argument("--loads", type=float, nargs="+", default=[0.9, 2, 3])
    parser.add_argument("--capacity", type=float, default=50, help="calls a second, up to 150")
    parser.add_argument("--seconds", type=float, default=40)
    parser.add_argument("--warmup", type=float, default=15)
    parser.add_argument("--base-port", type=int, default=25060, help=f"the first of {PORTS} free UDP ports")
    parser.add_argument("--check", action="store_true", help="fail unless nine in ten calls are set up and hung up")
    given = parser.parse_args()
    if not (0 < given.capacity <= 150 and all(0 < load <= 6 for load in given.loads) and 0 <= given.warmup < given.seconds <= 600):
        parser.error("the capacity may be 150, a load 6 and a run 600 s at most, and a run must outlast its warm-up")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("terminated"))
    for load in given.loads:
        program = str(given.callstorm.resolve())
        case = Case(program, given.control, load, given.capacity, given.seconds, given.warmup, given.base_port)
        figures = {"load": load, **measure(case), **simulate(case)}
        print(json.dumps({name: round(value, 3) for name, value in figures.items()}), flush=True)
        if given.check and min(figures["goodput"], figures["hung_up"]) < 0.9 * load * case.capacity:
            sys.exit("too few calls were completed")


if __name__ == "__main__":
    main()
