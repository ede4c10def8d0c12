"""Python parts behind the proxy, and what the proxy does with the process's signals."""

import json
import signal
import socket
from pathlib import Path

import pytest
from test_processes import script

FAULTY = """
import callstorm
class Faulty(callstorm.Controller):
    calls = 0
    def admit(self, arrival, agent):
        self.calls += 1
        if self.calls == 3:
            raise ValueError("a slip")
        return False
lab.controller("faulty", Faulty)
"""


@pytest.fixture
def server():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{server.getsockname()[1]}"


@pytest.fixture
def caller():
    with socket.socket(type=socket.SOCK_DGRAM) as caller:
        caller.bind(("127.0.0.1", 0))
        caller.settimeout(60)
        yield caller


def await_address(process):
    line = next(line for line in process.stderr if line.startswith("listening on"))
    return "127.0.0.1", int(line.split(",")[0].split(":")[1])


def invite(caller, proxy, call):
    text = (
        f"INVITE sip:b@127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK{call}\r\n"
        f"From: <sip:a@127.0.0.1>;tag=1\r\nTo: <sip:b@127.0.0.1>\r\nCall-ID: {call}\r\nCSeq: 1 INVITE\r\n\r\n"
    )
    caller.sendto(text.encode(), proxy)


def test_live_asks_a_python_controller(server, caller):
    words = f"live --listen=127.0.0.1:0 --server={server} --json --set=control=threshold --set=control.threshold.tc=0"
    with script(f"lab.main({words.split()})") as process:
        invite(caller, await_address(process), 1)
        assert caller.recv(2000).startswith(b"SIP/2.0 503")
        process.send_signal(signal.SIGINT)
        assert json.loads(process.communicate(timeout=60)[0])["sessions"]["rejected"] == 1


def test_an_exception_in_a_controller_names_the_agent_and_loses_no_results(server, caller, tmp_path):
    words = f"live --listen=127.0.0.1:0 --server={server} --json --set=control=faulty --out={tmp_path}"
    with script(f"{FAULTY}lab.main({words.split()})") as process:
        proxy = await_address(process)
        for call in range(3):
            invite(caller, proxy, call)
        printed, log = process.communicate(timeout=60)
    assert process.returncode == 1 and "ValueError: a slip" in log and "of the agent edge" in log
    assert json.loads(printed)["sessions"]["rejected"] == 2 and (tmp_path / "summary.json").read_text() == printed


def test_with_no_folder_named_the_exception_says_where_the_results_are(server, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    code = f"""{FAULTY}
Faulty.start = lambda self, agent: agent.wake_in(0.01)
Faulty.wake = lambda self, agent: 1 / 0
try:
    lab.live(listen="127.0.0.1:0", server="{server}", set={{"control": "faulty"}})
except ZeroDivisionError as error:
    print(error.__notes__[-1].split(" are in ")[1], end="")
"""
    with script(code) as process:
        assert (Path(process.communicate(timeout=60)[0]) / "report.html").exists()


def serving(server, out):
    """Code that defines `serve`, in a process whose signals do not depend on how the tests were started."""
    return f"""
import sys, threading, time
signal.signal(signal.SIGHUP, signal.SIG_DFL)
def serve():
    print(lab.live(listen="127.0.0.1:0", server="{server}", out="{out}").summary["sessions"]["offered"])
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
@pytest.mark.parametrize("start", ["serve()", "thread = threading.Thread(target=serve); thread.start(); thread.join()"])
def test_a_signal_stops_each_live_and_afterwards_the_process(server, tmp_path, start, number):
    with script(f"{serving(server, tmp_path)}{start}; {start}; print('idle'); time.sleep(50)") as process:
        for _ in range(2):
            await_address(process)
            process.send_signal(number)
            assert process.stdout.readline() == "0\n"
        assert process.stdout.readline() == "idle\n"
        process.send_signal(number)
        assert process.wait(60) == -number


def test_the_programs_own_handler_is_called_and_put_back_and_may_exit(server, tmp_path):
    code = f"""{serving(server, tmp_path)}
lab.live(listen="127.0.0.1:0", server="{server}", set={{"duration": "1ms"}})
signal.signal(signal.SIGTERM, own := lambda *_: sys.exit(7))
try:
    serve()
finally:
    print(signal.getsignal(signal.SIGTERM) is own)
"""
    with script(code) as process:
        await_address(process)
        process.send_signal(signal.SIGTERM)
        assert process.communicate(timeout=60)[0] == "True\n"
    assert process.returncode == 7 and (tmp_path / "report.html").exists()
