"""Private copies of Kamailio and of `callstorm live` on 127.0.0.1. Each is stopped by its process id."""

import json
import os
import re
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
LOCAL = "127.0.0.1"
PATIENCE_S = 30


def free_port() -> int:
    """A port that is free for UDP and for TCP."""
    while True:
        with socket.socket() as stream, socket.socket(type=socket.SOCK_DGRAM) as datagram:
            stream.bind((LOCAL, 0))
            port: int = stream.getsockname()[1]
            try:
                datagram.bind((LOCAL, port))
            except OSError:
                continue
            return port


@dataclass
class Daemon:
    """A process, and the file that takes what it writes."""

    process: subprocess.Popen[bytes]
    log: Path

    def await_line(self, pattern: str) -> re.Match[str]:
        give_up = time.monotonic() + PATIENCE_S
        while not (found := re.search(pattern, text := self.log.read_text(errors="replace"))):
            assert self.process.poll() is None and time.monotonic() < give_up, f"no {pattern!r} in {self.log}:\n{text}"
            time.sleep(0.02)
        return found

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(5)
        except subprocess.TimeoutExpired:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


@contextmanager
def daemon(log: Path, command: Sequence[object]) -> Iterator[Daemon]:
    words = [str(word) for word in command]
    with log.open("w") as out:
        process = subprocess.Popen(
            words, cwd=log.parent, stdin=subprocess.DEVNULL, stdout=out, stderr=out, start_new_session=True
        )
    started = Daemon(process, log)
    try:
        yield started
    finally:
        started.stop()


@contextmanager
def kamailio(folder: Path, configuration: str, *definitions: str, workers: int = 1) -> Iterator[int]:
    """Gives its port, once it is ready."""
    port = free_port()
    options = ["-f", HERE / configuration, "-l", f"udp:{LOCAL}:{port}", "-n", workers, "-Y", folder, "-w", folder]
    defined = [word for definition in definitions for word in ("-A", definition)]
    with daemon(folder / "kamailio.log", ["kamailio", "-DD", "-E", "-T", "-S", *options, *defined]) as server:
        server.await_line("ready to serve")
        yield port


@dataclass
class Live:
    """The proxy, with its default controller."""

    daemon: Daemon
    port: int

    def finish(self) -> dict[str, Any]:
        """Stops it, and returns its summary."""
        self.daemon.stop()
        summary: dict[str, Any] = json.loads((self.daemon.log.parent / "out" / "summary.json").read_text())
        return summary


@contextmanager
def live(folder: Path, server: int) -> Iterator[Live]:
    program = Path(os.environ.get("CALLSTORM_BIN", HERE.parents[1] / "target/debug/callstorm")).resolve()
    addresses = [f"--listen={LOCAL}:0", f"--server={LOCAL}:{server}"]
    with daemon(folder / "live.log", [program, "live", *addresses, "--out=out", "--set=duration=120s"]) as proxy:
        yield Live(proxy, int(proxy.await_line(r"listening on \S+:(\d+),")[1]))
