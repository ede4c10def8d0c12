"""Homework 2: an agent with preferences.

One call in five is now a premium call, and `arrival.worth` is 5 for those and 1 for the others. Have 97% of the
premium calls succeed at twice the capacity, and keep the goodput at 220 calls a second or more.

Check it with: python -m callstorm.homework agent
"""

import callstorm


class Answer(callstorm.Controller):
    def admit(self, arrival: callstorm.Arrival, agent: callstorm.Agent) -> bool:
        return agent.monitor.load < 37
