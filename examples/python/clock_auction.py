"""An English clock auction, in which each sender's strategy decides when to leave.

python clock_auction.py run market --set negotiation.protocol=clock --set agent.p-cscf-1.strategy=thrifty
"""

from typing import Any

from callstorm import AgentId, Conversation, Lab, Message, Protocol, Strategy, Table

STEP = 0.3  # The price of a call rises by this much in each round.


class ClockAuction(Protocol):
    """Raises the price until the demand fits."""

    def __init__(self) -> None:
        self.conversation: Conversation | None = None
        self.rounds = 0
        # What each sender wants at the present price, and what it wanted at the one before.
        self.wanted: dict[AgentId, float] = {}
        self.before: dict[AgentId, float] = {}

    def call(self, conversation: Conversation, senders: list[AgentId], table: Table) -> None:
        clock = {"price": self.rounds * STEP}
        self.rounds += 1
        deadline = max(map(table.reply_by, senders), default=table.now)
        for sender in senders:
            table.send(sender, Message("cfp", conversation, self.rounds, deadline, clock))
        table.wake_in(deadline - table.now)

    def term(self, table: Table) -> None:
        """An overloaded server sells its room to the senders that are next to it."""
        senders = [other.agent for other in table.situation.upstreams if other.is_edge]
        if self.conversation is None and senders:
            self.conversation = table.open()
            self.rounds, self.wanted, self.before = 0, {}, {}
            self.call(self.conversation, senders, table)

    def wake(self, table: Table) -> None:
        """The answers are due. The clock goes on while the senders want more than there is."""
        assert self.conversation is not None
        left = table.situation.room - sum(self.wanted.values())
        if left < 0:
            # A sender that has left is not called again, and its quota will be 0.
            staying = sorted(self.wanted)
            self.before = {sender: self.wanted.get(sender, 0.0) for sender in sorted({*self.before, *staying})}
            self.wanted = {}
            self.call(self.conversation, staying, table)
            return
        # What is left goes to the calls that were given up in the last round, and all pay the price before it.
        price = max(self.rounds - 2, 0) * STEP
        given_up = sum(self.before.values()) - sum(self.wanted.values())
        for sender, before in self.before.items():
            wanted = self.wanted.get(sender, 0.0)
            quota = wanted + max(before - wanted, 0) * left / max(given_up, left, 1e-9)
            table.award(sender, self.conversation, self.rounds, quota, quota * price, per_call=price)
        table.note_demand(sum(self.before.values()))
        table.measure("clock_price", price)
        table.close(self.conversation, agreed=True)
        self.conversation = None

    def receive(self, sender: AgentId, message: Message, table: Table) -> None:
        value = message.content["value"]
        if message.performative == "cfp":
            rate = sum(lot.rate for lot in table.need(sender).lots if lot.worth > value["price"])
            if table.ask(value, rate > 0):
                table.send(sender, message.reply("propose", {"rate": rate}))
        elif message.performative == "propose":
            if (message.conversation, message.round) == (self.conversation, self.rounds):
                self.wanted[sender] = value["rate"]
        else:
            table.keep_to(sender, message)


class Thrifty(Strategy):
    """Leaves the auction once the price is above a half, whatever its calls are worth."""

    def answer(self, question: Any, default: Any) -> Any:
        return False if question["price"] > 0.5 else default


lab = Lab().protocol("clock", ClockAuction).strategy("thrifty", Thrifty)

if __name__ == "__main__":
    lab.main()
