"""Homework 1: prevent the collapse.

Every server gets its own Answer, and asks it about each new call. Return False to reject the call.
`agent.monitor.load` is the number of new calls in the server's queue. Keep the goodput of "lesson-collapse" at 250
calls a second or more.

Check it with: python -m callstorm.homework collapse
"""

import callstorm


class Answer(callstorm.Controller):
    def admit(self, arrival: callstorm.Arrival, agent: callstorm.Agent) -> bool:
        return True
