"""What Python costs. Run it where the package is installed, with the path of the Rust program as its argument."""

import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import callstorm
import gymnasium
import numpy

ROUNDS = 7
OC = {"control.kind": "oc", "duration": "100s"}
# The environment's action 3 sets these thresholds, so both runs handle the same calls.
STEPPED = OC | {"control.oc.tw": 20, "control.oc.tc": 70}


class Threshold(callstorm.Controller):
    """The same as local-503."""

    def admit(self, arrival: callstorm.Arrival, agent: callstorm.Agent) -> bool:
        return agent.monitor.load < 37


def compare(name: str, work: Callable[[], object], peer: Callable[[], object]) -> float:
    """Times the two in turn, prints a row with the medians, and returns that of `work`."""
    times: list[list[float]] = [[], []]
    for _ in range(ROUNDS):
        for own, run in zip(times, (work, peer)):
            began = time.perf_counter()
            run()
            own.append(time.perf_counter() - began)
    ours, theirs = map(statistics.median, times)
    print(f"| {name} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} |")
    return ours


def episode() -> None:
    env = gymnasium.make("callstorm/Overload-v0", scenario="tandem", set=STEPPED, action="thresholds")
    env.reset()
    while not env.step(numpy.int64(3))[3]:
        pass


def seconds_to_stop(work: Callable[[], object]) -> float:
    """How long `work` goes on after the exception of Ctrl-C is due."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(2)
    began = time.perf_counter()
    try:
        work()
    except KeyboardInterrupt:
        pass
    return time.perf_counter() - began - 2


def main() -> None:
    command = [sys.argv[1], "run", "--json", *(f"--set={key}={value}" for key, value in OC.items())]
    lab = callstorm.Lab().controller("threshold", Threshold)
    print("| Work, and its peer | Seconds | Peer's seconds | Ratio |\n|---|---|---|---|")
    compare("A run, and the command line", lambda: lab.run(set=OC).summary, lambda: subprocess.check_output(command))
    stepped = compare("An episode in steps of 100 ms, and a plain run", episode, lambda: lab.run(set=STEPPED))
    compare(
        "A controller in Python, and its twin in Rust",
        lambda: lab.run(set=OC | {"control.kind": "threshold"}),
        lambda: lab.run(set=OC | {"control.kind": "local-503"}),
    )
    print(f"\nThe environment takes {1000 / stepped:,.0f} steps a second.")
    endless = {"duration": "1000h", "control.kind": "threshold"}
    waits = [lambda: lab.run(set=endless | {"control.kind": "oc"}), lambda: lab.sweep(set=endless)]
    print("Ctrl-C stops a run in {:.2f} s, and a sweep in {:.2f} s.".format(*map(seconds_to_stop, waits)))


if __name__ == "__main__":
    main()
