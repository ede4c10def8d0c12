"""The classes to derive your own parts from.

Every agent gets its own object of a class. The arguments of `__init__` are the part's settings, and come from the
scenario's table of the part's name. For runs to repeat, take chance from the streams that a part is given, and share
nothing between objects.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from callstorm._native import Agent, AgentId, Bargain, Candidates, Demand, Message, Random, Table
from callstorm.values import Arrival, Group, NextCall, Observation, Origin, Response, SipEvent, Verdict


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a controller needs besides its settings."""

    negotiation: bool = False
    """The agent negotiates as `oc` does, by the scenario's protocol, over the calls that `admit` lets through."""
    partners: bool = False
    """It does nothing unless other agents run it too, so `live` refuses it."""
    holon_size: int = 0
    """If not zero, the agent joins a holon of up to this many members, and `agent.head` is its head."""
    heartbeat: float = 0.2
    """The seconds between the heartbeats of a holon's head."""
    formation: str = "planned"
    """The rule by which the holons form: "planned", "self-organised" or one of your own."""
    training_steps: int = 0
    """If not zero, servers of limited capacity are trained for this many steps under changing loads."""
    training_step: float = 1.0
    """The seconds that one of those steps lasts."""


class Part:
    """What all parts may declare."""

    file_settings: ClassVar[Sequence[str]] = ()
    """The settings that name files. A relative path then starts from the scenario's folder."""

    @classmethod
    def check(cls, settings: Mapping[str, Any]) -> None:
        """Raises `InvalidSetting` to refuse a scenario's settings before anything runs."""


class Controller(Part):
    """Decides which new calls one server lets in. Only `admit` is required."""

    needs: ClassVar[Needs] = Needs()

    def admit(self, arrival: Arrival, agent: Agent) -> bool | Verdict:
        """Decides on a new call."""
        raise NotImplementedError

    def start(self, agent: Agent) -> None:
        """The agent has started: at time zero, or with a new controller after a crash."""

    def wake(self, agent: Agent) -> None:
        """The time asked for with `agent.wake_in` has come."""

    def receive(self, sender: AgentId, message: Any, agent: Agent) -> None:
        """Another Python controller has sent this with `agent.send`."""

    def observe(self, observation: Observation, agent: Agent) -> None:
        """The monitor has seen what became of a call that was admitted."""

    def decide(self, decision: Any, agent: Agent) -> None:
        """Whoever steps the run has passed this with `Run.decide`."""

    def on_sip(self, event: SipEvent, agent: Agent) -> None:
        """Something matters to RFC 7339. Messages are shown only after `agent.support_overload_control`."""

    def figures(self) -> dict[str, float]:
        """What to show in the viewer and in `Run.agents`. It must change nothing."""
        return {}

    def learned(self) -> Any:
        """What to keep at the end of training. It becomes `agent.learned` in the run."""
        return None


class Strategy(Part):
    """How one agent plays within a protocol. Every method has a cooperative default."""

    audit_over: ClassVar[Mapping[str, Sequence[float]]] = {}
    """For some settings, the values that an audit should try too."""
    random: Random
    """The strategy's own seeded stream. It is there from just after `__init__`."""

    def seed(self, random: Random) -> None:
        """Takes its stream, before it is asked anything."""
        # This works on a frozen dataclass too.
        object.__setattr__(self, "random", random)

    def declare(self, partner: AgentId, need: Demand) -> Demand:
        """What it tells `partner` that it needs, given the truth. In an auction this is its bid."""
        return need

    def declare_for(self, partner: AgentId, bound_for: AgentId, need: Demand, now: float) -> Demand:
        """As `declare`, where it matters what the time is or where the calls' route ends."""
        return self.declare(partner, need)

    def declare_room(self, room: float, now: float) -> float:
        """The calls a second that it says it can take as a server, given the truth."""
        return room

    def willingness(self, partner: AgentId, now: float) -> float:
        """The share, from 0 to 1, of a request that it agrees to. At 0 it refuses to take part."""
        return 1.0

    def aspiration(self, progress: float) -> float:
        """The share of its best outcome that it holds out for, when a share `progress` of the offers has been used."""
        return 1.0 - progress

    def respond(self, bargain: Bargain) -> Response:
        """Its move in a bargain. By default it follows Zeuthen where that applies, and its `aspiration` otherwise."""
        return bargain.zeuthen() or Response.hold_out_for(self.aspiration(bargain.progress))

    def answer(self, question: Any, default: Any) -> Any:
        """Its answer to a protocol's own question, such as a vote. Return `default` for one that it does not know."""
        return default

    def awarded(self, partner: AgentId, need: Demand, quota: float, price: float) -> None:
        """`partner` has awarded it a quota at a price per second, when its calls were truly worth `need`."""

    def compliance(self, partner: AgentId, now: float) -> float:
        """The share, from 0 to 1, of the rejections promised to `partner` that it really makes."""
        return 1.0

    def let_down(self, partner: AgentId, now: float) -> None:
        """`partner` has broken its word."""

    def polices(self, partner: AgentId, now: float) -> bool:
        """Whether it rejects what `partner` sends beyond its quota."""
        return False

    def decide(self, decision: Any) -> None:
        """Whoever steps the run has passed this to its agent with `Run.decide`."""


class Protocol(Part):
    """The rules of a conversation, as one agent follows them. Only `receive` is required."""

    def start(self, table: Table) -> None:
        """Called at every agent that negotiates, overloaded or not: at time zero, and afresh after a crash."""

    def wake(self, table: Table) -> None:
        """The time asked for with `table.wake_in` has come."""

    def term(self, table: Table) -> None:
        """Called every term, 100 ms by default, while the agent is overloaded. Open a conversation here."""

    def round(self, table: Table) -> None:
        """Called every round, 10 ms by default, while a conversation is open. Watch deadlines here."""

    def receive(self, sender: AgentId, message: Message, table: Table) -> None:
        """A message has come from another agent."""
        raise NotImplementedError


class Utility(Part):
    """What an agent wants. Its bids follow from this, and so does its score. Only `value` is required."""

    def value(self, demand: Demand, carried: float) -> float:
        """The value per second of carrying the worthiest `carried` calls a second. It should rise ever more slowly."""
        raise NotImplementedError

    def lasting(self, duration: float) -> float:
        """The value per second of a deal that stands this long, where that is an issue."""
        return 0.0


class Selector(Part):
    """Picks a server for each new session in a grid, or a route where a call has several. Only `select` is required."""

    wants_updates: ClassVar[bool] = False
    """Whether the network should find the quickest server, for `servers.assigned`."""

    def select(self, servers: Candidates) -> int:
        """The server or the route for one session, counted from 0."""
        raise NotImplementedError

    def answered(self, server: int, messages: int, stay: float | None) -> None:
        """A session has ended, after `stay` at its server if it was served. Having this costs a message a session."""

    def withdrawn(self, route: int, messages: int) -> None:
        """A call that was given a route was rejected by the agent itself. By default it is `answered` with None."""
        self.answered(route, messages, None)


class Formation(Part):
    """A rule by which agents form holons, as one agent follows it. `head` and `groups` are required.

    It has a timer of its own, apart from its controller's. Whatever it believes of others should lapse unless it is
    renewed, since messages can be lost and agents can crash.
    """

    size: int
    """The most members that the controller wants in a holon. It is there from just after `__init__`."""
    heartbeat: float
    """The seconds that the controller wants between a head's heartbeats."""

    def _configure(self, size: int, heartbeat: float) -> None:
        # A setting of the same name stands.
        vars(self).setdefault("size", size)
        vars(self).setdefault("heartbeat", heartbeat)

    def head(self) -> AgentId | None:
        """The head of the agent's innermost holon, as far as it knows. That may be the agent itself."""
        raise NotImplementedError

    def groups(self) -> list[Group]:
        """The holons that the agent heads, for the results and the viewer. It must change nothing."""
        raise NotImplementedError

    def start(self, agent: Agent) -> None:
        """The agent has started: at time zero, or afresh after a crash."""

    def wake(self, agent: Agent) -> None:
        """The time asked for with `agent.wake_in` has come."""

    def receive(self, sender: AgentId, message: Any, agent: Agent) -> None:
        """Another agent's rule has sent this with `agent.send`."""

    def see(self, arrival: Arrival, agent: Agent) -> None:
        """A new call has reached the agent."""


class Source(Part):
    """Says when sessions begin at one place. Every place that has traffic gets its own object."""

    def next(self, origin: Origin) -> float | NextCall | None:
        """The seconds until the next session. It is asked when the traffic begins, and as each session begins.

        After None it is asked again only when the scenario changes the rate.
        """
        raise NotImplementedError
