"""Homework 3: ask for help.

Rejecting a call is work for a busy server, and free at `arrival.entry`, where the call came in. Have a server with
a long queue tell that agent so, with `agent.send(arrival.entry, message)`. A message is any Python value, and
`agent.now` is the time in seconds. Carry 90% of the capacity at three times that load. The check tries two
capacities.

Check it with: python -m callstorm.homework negotiation
"""

import callstorm


class Answer(callstorm.Controller):
    def admit(self, arrival: callstorm.Arrival, agent: callstorm.Agent) -> bool:
        return agent.monitor.load < 37

    def receive(self, sender: callstorm.AgentId, message: float, agent: callstorm.Agent) -> None:
        """Another agent has sent this one a message."""
