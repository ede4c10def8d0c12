"""Homework 7: bid at the first price.

A winner pays what it has bid, so the truth earns nothing. `need.lots` are your calls, each with a `lot.rate` and a
`lot.worth`. Return your bid, for instance `callstorm.Demand([(rate, price), ...])`. One rival bids the truth, and another
bids 0.7 of it. Both have calls worth 5 and 1, as you do. Reach a utility of 205 against the first and 215 against
the second.

Check it with: python -m callstorm.homework auctions
"""

import callstorm


class Answer(callstorm.Strategy):
    def declare(self, partner: callstorm.AgentId, need: callstorm.Demand) -> callstorm.Demand:
        return need
