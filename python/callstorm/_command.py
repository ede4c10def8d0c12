"""Runs one of the engine's commands on a thread of its own, so that Ctrl-C reaches this one at once."""

import os
import sys
import threading
from collections.abc import Sequence
from itertools import pairwise

from callstorm import _native
from callstorm._registration import Registration
from callstorm._workers import Workers

# After Ctrl-C, a command has this many seconds to end before it is left to itself.
PATIENCE = 0.5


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
            print(line, file=sys.stderr, flush=True)


def execute(
    lab: _native.Lab,
    parts: list[Registration],
    arguments: Sequence[str],
    scenario: _native.Scenario | None,
    console: Console,
) -> None:
    """Returns when the command has ended. Ctrl-C is the usual end of `live` and `view`, and is raised by the others."""
    stop, ended = _native.Stop(), threading.Event()
    words = [word for argument in arguments for word in argument.split("=")]
    command = next((word for word in words if not word.startswith("-")), "")
    alone = not parts or ("--jobs", "1") in pairwise(words)
    workers = Workers(lab, parts, stop, alone=alone, lenient=command == "sweep-task")
    errors: list[BaseException] = []

    def work() -> None:
        try:
            lab.command(list(arguments), scenario, console, workers, stop)
        except BaseException as error:  # noqa: BLE001 - the caller's thread raises it
            errors.append(workers.raised or error)
        ended.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        while not ended.wait(0.1):
            if workers.raised:
                workers.close()
    except KeyboardInterrupt:
        stop.set()
        workers.close()
        ended.wait(None if command == "live" else PATIENCE)
        if command == "view":
            return
        if command != "live":
            raise
    finally:
        stop.set()
        workers.close()
    if errors:
        raise errors[0]
