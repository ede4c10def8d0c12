"""Negotiators of NegMAS in our alternating offers."""

import json
import random

import callstorm
import negmas
import pytest
from callstorm.negmas import strategy

SHORT = {"duration": "2s", "warmup": "1s"}


def test_boulware_tit_for_tat_and_micro_play_in_a_tournament():
    theirs = {
        "negmas-boulware": negmas.BoulwareTBNegotiator,
        "negmas-tit-for-tat": negmas.NaiveTitForTatNegotiator,
        "negmas-micro": negmas.MiCRONegotiator,
    }

    class Walker(callstorm.Strategy):
        def respond(self, bargain):
            return callstorm.Response.walk_away()

    lab = callstorm.Lab().strategy("walker", Walker)
    for name, negotiator in theirs.items():
        lab.strategy(name, strategy(negotiator))
    result = lab.tournament("bargaining", strategies=[*theirs, "cooperative", "walker"], set=SHORT, reps=1)
    payoffs = result.payoffs.set_index(["strategy", "opponent"]).payoff
    against_ours = payoffs[:, "cooperative"]
    assert len(payoffs) == 25 and against_ours[list(theirs)].min() > against_ours["walker"]


def test_the_seed_is_passed_on_and_the_users_own_numbers_are_left_alone():
    lab = callstorm.Lab().strategy("random", strategy(negmas.RandomNegotiator))
    prints = []
    for own_seed in (1, 2):
        random.seed(own_seed)
        prints.append(lab.run("bargaining", set=SHORT | {"strategy": "random"}).summary["fingerprint"])
        assert random.random() == random.Random(own_seed).random()
    assert prints[0] == prints[1]


def first_deal(lab, kind, changes, folder):
    """The rate of p-cscf-1's first deal, and how many offers it took."""
    sides = {f"agent.{side}.strategy.kind": kind for side in ("p-cscf-1", "s-cscf-1")}
    lab.run("market", set=changes | sides, out=folder)
    lines = [json.loads(line) for line in (folder / "conversations.jsonl").read_text().splitlines()]
    own = [line for line in lines if "p-cscf-1" in (line["sender"], line["receiver"])]
    accepted = next(line for line in own if line["performative"] == "accept-proposal")
    assert accepted["content"]["kind"] == "offer"
    return accepted["content"]["rate"], accepted["round"] - 2


@pytest.mark.parametrize("rounds", [20, 100])
@pytest.mark.parametrize("beta", [0.2, 1, 3])
def test_their_time_dependent_tactic_reaches_our_deal_to_within_one_step(beta, rounds, tmp_path):
    seen = {}

    class Spy(callstorm.Strategy):
        def respond(self, bargain):
            seen.setdefault((bargain.buys, bargain.deals[-1].rate), bargain)
            return super().respond(bargain)

    def tactic(**more):
        return negmas.AspirationNegotiator(aspiration_type=1 / beta, **more)

    lab = callstorm.Lab().strategy("spy", Spy).strategy("theirs", strategy(tactic))
    changes = {"duration": 1, "strategy.time-dependent.beta": beta, "negotiation.alternating-offers.rounds": rounds}
    changes["warmup"] = 0
    ours, adapted, _ = [first_deal(lab, kind, changes, tmp_path / kind) for kind in ("time-dependent", "theirs", "spy")]

    # The same bargain in NegMAS alone, with no adapter.
    top = next(top for (_, top), bargain in seen.items() if ours[0] in [deal.rate for deal in bargain.deals])
    rates = [deal.rate for deal in seen[True, top].deals]
    mechanism = negmas.SAOMechanism(issues=[negmas.make_issue(len(rates))], n_steps=rounds + 1, one_offer_per_step=True)
    for buys in (False, True):
        shares = {(deal,): seen[buys, top].share(deal) for deal in range(len(rates))}
        utility = negmas.MappingUtilityFunction(shares, outcome_space=mechanism.outcome_space, reserved_value=0)
        mechanism.add(tactic(), preferences=utility)
    alone = mechanism.run().agreement[0], len(mechanism.trace)
    assert abs(rates.index(adapted[0]) - rates.index(ours[0])) <= 1 and abs(adapted[1] - ours[1]) <= 1
    # NegMAS's own clock is a step ahead, and above a beta of 1 much of the concession falls in the first step.
    if beta <= 1:
        assert abs(alone[0] - rates.index(ours[0])) <= 1 and abs(alone[1] - ours[1]) <= 1
