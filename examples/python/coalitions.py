"""A rule that forms coalitions: each sender asks to join the server that it sends most to.

python coalitions.py run market --set control.kind=hoc --set control.hoc.formation=patrons
"""

from typing import Any

from callstorm import Agent, AgentId, Formation, Group, Lab

PATIENCE = 4  # Whatever is not renewed for this many heartbeats lapses.


class Patrons(Formation):
    """Senders gather round their servers, as far as those have places."""

    def start(self, agent: Agent) -> None:
        self.me = self.leader = agent.id
        self.heard: dict[AgentId, float] = {}
        agent.wake_in(self.heartbeat)

    def wake(self, agent: Agent) -> None:
        self.heard = {other: at for other, at in self.heard.items() if agent.now - at < PATIENCE * self.heartbeat}
        if self.leader not in self.heard:
            self.follow(self.me, agent)
        servers = agent.monitor.downstreams
        if agent.is_edge(self.me) and servers:
            agent.send(max(servers, key=lambda server: servers[server]), "join")
        agent.wake_in(self.heartbeat)

    def follow(self, leader: AgentId, agent: Agent) -> None:
        if leader != self.leader:
            self.leader = leader
            agent.record_regrouping()

    def receive(self, sender: AgentId, message: Any, agent: Agent) -> None:
        if message == "welcome":
            self.heard[sender] = agent.now
            self.follow(sender, agent)
        elif sender in self.heard or len(self.heard) + 1 < self.size:
            self.heard[sender] = agent.now
            agent.send(sender, "welcome")

    def head(self) -> AgentId:
        return self.leader

    def groups(self) -> list[Group]:
        return [Group(members=list(self.heard))] if self.leader == self.me else []


lab = Lab().formation("patrons", Patrons)

if __name__ == "__main__":
    lab.main()
