"""Homework 5: how long is a holon without a head?

Run "lesson-holons" for 6 s with "control.hoc.heartbeat" set to the given seconds, and crash the castle at 2 s.
Return the seconds from the crash to the first election, which `summary["holarchy"]` lists. What does a shorter
heartbeat cost in `summary["control_messages"]`? Those messages keep the holons alive, and carry no extra call.

Check it with: python -m callstorm.homework holons
"""

import callstorm


def answer(heartbeat: float) -> float:
    run = callstorm.start("lesson-holons", set={"duration": 6})
    run.advance(2)
    return float(run.finish().summary["duration_s"])
