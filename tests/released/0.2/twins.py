"""Built-in parts and examples, written again in Python."""

from dataclasses import dataclass

import callstorm
from callstorm import Response


@dataclass
class Threshold(callstorm.Controller):
    """local-503."""

    tc: int = 37

    def admit(self, arrival, agent):
        return agent.monitor.load < self.tc


class Negotiating(callstorm.Controller):
    """oc."""

    needs = callstorm.Needs(negotiation=True)

    def admit(self, arrival, agent):
        return callstorm.Verdict.ADMIT


class Micro(callstorm.Strategy):
    """micro, which uses chance."""

    def respond(self, bargain):
        ranking, mine = bargain.ranking(), len(set(bargain.my_offers))
        if not ranking:
            return Response.walk_away()
        concedes = mine <= len(set(bargain.their_offers)) and mine < len(ranking)
        response = bargain.offer_or_accept(ranking[mine if concedes else max(mine - 1, 0)])
        if response.kind == "offer" and not concedes:
            return Response.offer(ranking[self.random.below(mine)])
        return response


@dataclass(frozen=True)
class Shading(callstorm.Strategy):
    """shading."""

    factor: float = 0.7

    def declare(self, partner, need):
        return need.scaled(worth=self.factor)


class Calls(callstorm.Utility):
    """calls."""

    def value(self, demand, carried):
        return min(carried, demand.rate)


class RoundRobin(callstorm.Selector):
    """round-robin."""

    last = None

    def select(self, servers):
        self.last = servers.random.below(servers.count) if self.last is None else (self.last + 1) % servers.count
        return self.last


class EqualSplit(callstorm.Protocol):
    """examples/protocol.rs."""

    tender = None

    def term(self, table):
        self.tender = self.tender or table.call_upstreams()

    def round(self, table):
        if self.tender and self.tender.is_complete(table.now):
            tender, self.tender = self.tender, None
            bidders = [bidder for bidder, _ in tender.bids]
            room = table.room_for(bidders)
            for bidder in bidders:
                table.award(bidder, tender.conversation, tender.round, room / len(bidders))
            table.close(tender.conversation, bool(bidders))

    def receive(self, sender, message, table):
        if message.performative == "cfp":
            table.bid(sender, message)
        elif message.performative == "accept-proposal":
            table.keep_to(sender, message)
        else:
            table.hear(self.tender, sender, message)


def lab():
    return (
        callstorm.Lab()
        .controller("threshold", Threshold)
        .controller("negotiating", Negotiating)
        .strategy("py-micro", Micro)
        .strategy("py-shading", Shading)
        .utility("py-calls", Calls)
        .selector("py-round-robin", RoundRobin)
        .protocol("equal-split", EqualSplit)
    )
