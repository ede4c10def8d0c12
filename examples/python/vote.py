"""The senders vote on how an overloaded server should share its room: equally, or by their demand.

python vote.py run market --set negotiation.protocol=vote --set agent.p-cscf-2.strategy=egalitarian
"""

from collections import Counter
from typing import Any

from callstorm import AgentId, Conversation, Lab, Message, Protocol, Strategy, Table


class Vote(Protocol):
    """Shares the room by the rule that most senders vote for."""

    def __init__(self) -> None:
        self.conversation: Conversation | None = None
        self.ballots: dict[AgentId, dict[str, Any]] = {}

    def term(self, table: Table) -> None:
        voters = [other.agent for other in table.situation.upstreams if other.is_edge]
        if self.conversation is None and voters:
            self.conversation, self.ballots = table.open(), {}
            deadline = max(map(table.reply_by, voters))
            motion = {"options": ["equal", "by demand"], "equal_share": table.situation.room / len(voters)}
            for sender in voters:
                table.send(sender, Message("cfp", self.conversation, 1, deadline, motion))
            table.wake_in(deadline - table.now)

    def wake(self, table: Table) -> None:
        """Counts the votes that have come. A tie is settled by lot."""
        assert self.conversation is not None
        votes = Counter(ballot["vote"] for ballot in self.ballots.values())
        is_equal = table.random.least([-votes["equal"], -votes["by demand"]]) == 0
        weights = {voter: 1.0 if is_equal else ballot["demand"] + 1e-9 for voter, ballot in self.ballots.items()}
        for voter, weight in weights.items():
            table.award(voter, self.conversation, 1, table.situation.room * weight / sum(weights.values()))
        table.measure("equal_won", is_equal)
        table.close(self.conversation, agreed=bool(weights))
        self.conversation = None

    def receive(self, sender: AgentId, message: Message, table: Table) -> None:
        if message.performative == "cfp":
            motion, demand = message.content["value"], table.need(sender).rate
            # Unless its strategy says otherwise, a sender that needs more than twice an equal share votes against one.
            vote = table.ask(motion, "by demand" if demand > 2 * motion["equal_share"] else "equal")
            table.send(sender, message.reply("propose", {"vote": vote, "demand": demand}))
        elif message.performative == "propose":
            if message.conversation == self.conversation:
                self.ballots[sender] = message.content["value"]
        else:
            table.keep_to(sender, message)


class Egalitarian(Strategy):
    """Always votes for equal shares."""

    def answer(self, question: Any, default: Any) -> Any:
        return "equal"


lab = Lab().protocol("vote", Vote).strategy("egalitarian", Egalitarian)

if __name__ == "__main__":
    lab.main()
