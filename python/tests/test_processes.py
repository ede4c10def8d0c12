"""Ctrl-C, and Python parts behind the viewer."""

import json
import signal
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def script(code):
    prelude = "import signal, twins; signal.signal(signal.SIGINT, signal.default_int_handler); lab = twins.lab()\n"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-uc", prelude + code], cwd=Path(__file__).parent, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    "call",
    [
        "run(set={'duration': '1000h', 'control.kind': 'oc'})",
        "run(set={'control.rlc.training_steps': 1000000})",
        "run(set={'duration': '1000h', 'control.kind': 'threshold'})",
        "sweep(set={'duration': '1000h', 'control.kind': 'threshold'})",
    ],
)
def test_ctrl_c_stops_work_that_would_take_hours(call):
    after = "print(lab.run('market').summary['seed'])"
    with script(f"try:\n print('ready'); lab.{call}\nexcept KeyboardInterrupt:\n {after}") as process:
        assert process.stdout.readline() == "ready\n"
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == "1\n"


def test_the_viewer_runs_a_python_controller():
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with script("lab.view('tandem', set={'control.kind': 'threshold'}, port=0); print('stopped')") as process:
        address = process.stdout.readline().strip()

        def ask(route, body):
            headers = {"Content-Type": "application/json"}
            return json.load(
                opener.open(urllib.request.Request(f"{address}api/{route}", json.dumps(body).encode(), headers))
            )

        assert b"<title>" in opener.open(address).read()
        opened = ask("open", {"scenario": "tandem", "sides": [{}]})
        while ask("advance", {"session": opened["session"], "mode": "time", "seconds": 1})["time_s"] < 1:
            pass
        place = [agent["name"] for agent in opened["agents"]].index("s-cscf-1")
        agent = ask("agent", {"session": opened["session"], "agent": place})
        assert agent["control"] == "threshold" and agent["monitor"]["rejected_total"] > 0
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == "stopped\n"
