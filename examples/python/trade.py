"""Two senders trade permits with each other, and no server takes part.

python trade.py run market --set negotiation.protocol=trade --set agent.p-cscf-1.utility.kind=weighted \\
    --set agent.p-cscf-1.utility.weighted.calls=3
"""

from dataclasses import dataclass, field

from callstorm import AgentId, Conversation, Lab, Message, Protocol, Table


@dataclass
class Trade(Protocol):
    """Each sender may send `permit` calls a second. Once a second, it offers to rent `lot` of them from the other."""

    permit: float = 145.0
    lot: float = 60.0
    conversation: Conversation | None = field(default=None, init=False)

    def keep_to(self, rate: float, table: Table) -> None:
        table.limit(table.agent_named("s-cscf-1"), rate, table.now + 1.5)

    def gain(self, change: float, table: Table) -> float:
        """What it gains in a second if its permit changes by so much."""
        need = table.true_need(table.agent_named("s-cscf-1"))
        return need.worth_of(self.permit + change) - need.worth_of(self.permit)

    def start(self, table: Table) -> None:
        if table.me in table.senders:
            self.wake(table)

    def wake(self, table: Table) -> None:
        self.keep_to(self.permit, table)
        other = next(sender for sender in table.senders if sender != table.me)
        # It offers half of what it would gain. An offer that is still unanswered has failed.
        offer = {"rate": self.lot, "price": self.gain(self.lot, table) / 2}
        if self.conversation is not None:
            table.close(self.conversation, agreed=False)
        self.conversation = table.open()
        table.send(other, Message("propose", self.conversation, 1, table.reply_by(other), offer))
        table.wake_in(1.0)

    def receive(self, sender: AgentId, message: Message, table: Table) -> None:
        offer = message.content["value"]
        if message.performative == "accept-proposal":
            self.keep_to(self.permit + offer["rate"], table)
            table.pay(sender, offer["price"])
            table.measure("rent", offer["price"])
            table.close(message.conversation, agreed=True)
        elif offer["price"] > -self.gain(-offer["rate"], table):
            self.keep_to(self.permit - offer["rate"], table)
            table.send(sender, message.reply("accept-proposal", offer))


lab = Lab().protocol("trade", Trade)

if __name__ == "__main__":
    lab.main()
