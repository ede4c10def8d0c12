"""How fast a classroom answers. Give it the path of the program; it needs Linux, and nothing but Python's library."""

import http.client
import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

STUDENTS, SECONDS = 40, 30
# As the page does: a frame every 66 ms at three times real time, and a look at a panel twice a second.
FRAME, SPEED, PANEL = 0.066, 3, 0.5
ENORMOUS = ["network.p_cscf.count = 50000", "traffic.rate = 1e6", "control.rlc.training_steps = 1000000"]


class Visitor:
    """One browser, which notes how long each answer takes."""

    def __init__(self, port: int, path: str) -> None:
        self.connection, self.path, self.key = http.client.HTTPConnection("127.0.0.1", port), path, ""
        self.waits: list[float] = []

    def ask(self, route: str, **body: Any) -> Any:
        began, headers = time.perf_counter(), {"Content-Type": "application/json", "Student-Key": self.key}
        self.connection.request("POST", f"{self.path}api/{route}", json.dumps(body), headers)
        response = self.connection.getresponse()
        answer = json.load(response)
        self.waits.append(time.perf_counter() - began)
        if response.status != 200:
            raise RuntimeError(answer["error"])
        return answer

    def play(self, session: int, speed: float, end: float) -> float:
        """Returns the virtual time that it has reached."""
        last, looked, now = time.perf_counter() - FRAME, 0.0, 0.0
        while (began := time.perf_counter()) < end:
            now = self.ask("advance", session=session, mode="time", seconds=round(min(began - last, 0.25) * speed, 6))[
                "time_s"
            ]
            if began - looked > PANEL:
                looked = began
                self.ask("results", session=session, agent=1)
            last = began
            time.sleep(max(0.01, began + FRAME - time.perf_counter()))
        return now


def in_lessons(student: Visitor, number: int, end: float) -> None:
    """Every fourth student compares two sides, and every tenth leaves halfway and returns."""
    lessons = [one["name"] for one in student.ask("catalog")["scenarios"] if one["lesson"]]
    choice = {"scenario": lessons[number % len(lessons)], "sides": [{}, {"changed": True}][: 1 + (number % 4 == 0)]}
    if number % 10 == 0:
        student.play(student.ask("open", **choice)["session"], SPEED, end - SECONDS / 2)
        student.connection.close()
        time.sleep(2)
    student.play(student.ask("open", **choice)["session"], SPEED, end)


def in_the_market(student: Visitor, number: int, end: float) -> None:
    while time.perf_counter() < end:
        student.ask("class", bid=(number + len(student.waits)) % 20 / 10)
        time.sleep(0.7)


def disturb(student: Visitor, end: float) -> None:
    """Opens enormous scenarios. The last trains until the server is stopped."""
    student.connection.timeout = end - time.perf_counter()
    student.connection.close()
    for text in ENORMOUS:
        try:
            student.ask("open", scenario="tandem", text=text, sides=[{}])
        except (RuntimeError, TimeoutError):
            continue
        raise AssertionError(f"{text} was opened")


def measure(name: str, behave: Callable[[Visitor, int, float], None]) -> None:
    command = [sys.argv[1], "view", "--classroom", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            (port, link), (_, own) = re.findall(r":(\d+)(/\w+/)", server.stdout.readline() + server.stdout.readline())
            students, lecturer = [Visitor(int(port), link) for _ in range(STUDENTS + 1)], Visitor(int(port), own)
            for number, student in enumerate(students):
                student.key = student.ask("join", name=f"Student {number}")["key"]
            end = time.perf_counter() + SECONDS
            with ThreadPoolExecutor(STUDENTS + 2) as pool:
                jobs: list[Any] = [pool.submit(disturb, students.pop(), end)]
                if behave is in_the_market:
                    jobs.append(
                        pool.submit(lecturer.play, lecturer.ask("open-market", seats=STUDENTS)["session"], 1, end)
                    )
                jobs += [pool.submit(behave, student, number, end) for number, student in enumerate(students)]
                for job in jobs:
                    job.result()
            peak = int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]) / 1024
        finally:
            server.kill()
    waits = [1000 * wait for student in students for wait in student.waits]
    middle, high = statistics.median(waits), statistics.quantiles(waits, n=20)[-1]
    print(f"| {name} | {len(waits):,} | {middle:.0f} | {high:.0f} | {peak:.0f} |")


if __name__ == "__main__":
    print("| 40 students | Answers | Median (ms) | 95th percentile (ms) | Peak memory (MB) |\n|---|---|---|---|---|")
    measure("In separate lessons", in_lessons)
    measure("In one market", in_the_market)
