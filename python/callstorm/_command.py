"""Runs one of the engine's commands or studies on a thread of its own, so that Ctrl-C reaches this one at once."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from itertools import pairwise
from types import FrameType
from typing import TypeVar

from callstorm import _native
from callstorm._registration import Registration
from callstorm._workers import Workers

# After Ctrl-C, a command has this many seconds to end before it is left to itself.
PATIENCE = 0.5

T = TypeVar("T")


class Console:
    """Keeps a command's results, or with `echo` prints them. Warnings are always shown, and progress unless `quiet`."""

    def __init__(self, *, echo: bool, quiet: bool) -> None:
        self.text = ""
        self._echo, self._quiet = echo, quiet

    def print(self, text: str) -> None:
        self.text += text
        if self._echo:
            try:
                print(text, end="", flush=True)
            except BrokenPipeError:
                # A reader that has gone, such as `head`, is no failure.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def say(self, line: str) -> None:
        if not self._quiet or line.startswith("warning:"):
            # The terminal may have closed, and a failure here has nowhere to be reported.
            with suppress(OSError):
                print(line, file=sys.stderr, flush=True)


@contextmanager
def stopped_by_signals(stop: _native.Stop) -> Iterator[None]:
    """Within the block SIGTERM and SIGHUP set `stop`, besides calling the program's own handlers, which are then put back.

    The engine catches them too, for threads other than the main one. But it does so once for the whole process, and any
    later `signal.signal` undoes that.
    """
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in signal.Signals if is_main and number.name in ("SIGTERM", "SIGHUP")]
    before = {int(number): signal.getsignal(number) for number in numbers}
    replaced = {number: own for number, own in before.items() if own not in (None, signal.SIG_IGN)}

    def handle(number: int, frame: FrameType | None) -> None:
        stop.set()
        if callable(own := replaced[number]):
            own(number, frame)

    try:
        for number in replaced:
            signal.signal(number, handle)
        yield
    finally:
        for number, own in replaced.items():
            signal.signal(number, own)


def supervise(work: Callable[[], T], workers: Workers, stop: _native.Stop, *, ends_on_interrupt: bool = False) -> T:
    """Returns what `work` does. Ctrl-C stops it and is raised, unless that is the way in which it `ends_on_interrupt`."""
    ended = threading.Event()
    results: list[T] = []
    errors: list[BaseException] = []

    def attempt() -> None:
        try:
            results.append(work())
        except BaseException as error:  # noqa: BLE001 - the caller's thread raises it
            errors.append(workers.raised or error)
        ended.set()

    threading.Thread(target=attempt, daemon=True).start()
    try:
        while not ended.wait(0.1):
            if workers.raised:
                workers.close()
    except KeyboardInterrupt:
        stop.set()
        workers.close()
        ended.wait(None if ends_on_interrupt else PATIENCE)
        if not ends_on_interrupt:
            raise
    except SystemExit:
        # The program's own handler of a signal may exit, and the results are written first.
        stop.set()
        ended.wait(None if ends_on_interrupt else 0)
        raise
    finally:
        stop.set()
        workers.close()
    if errors:
        raise errors[0]
    return results[0]


def execute(
    lab: _native.Lab,
    parts: list[Registration],
    arguments: Sequence[str],
    scenario: _native.Scenario | None,
    console: Console,
) -> None:
    """Returns when the command has ended. Ctrl-C is the usual end of `live` and `view`, and is raised by the others."""
    words = [word for argument in arguments for word in argument.split("=")]
    command = next((word for word in words if not word.startswith("-")), "")
    alone = not parts or ("--jobs", "1") in pairwise(words)
    stop = _native.Stop()
    workers = Workers(lab, parts, stop, alone=alone, lenient=command == "sweep-task" or "--societies" in words)

    def work() -> None:
        lab.command(list(arguments), scenario, console, workers, stop)

    try:
        with stopped_by_signals(stop) if command == "live" else nullcontext():
            supervise(work, workers, stop, ends_on_interrupt=command == "live")
    except KeyboardInterrupt:
        if command != "view":
            raise
