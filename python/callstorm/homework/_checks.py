"""What each homework asks for. Every check runs the student's code in the lesson's own scenario."""

from collections.abc import Callable, Iterator
from typing import Any

from callstorm import Lab, Result, Strategy, run

Findings = Iterator[tuple[bool, str]]

SHORT = {"duration": "20s", "warmup": "8s"}
SEEDS = (11, 12)
CLASSES = [{"name": "ordinary", "share": 4, "worth": 1}, {"name": "premium", "share": 1, "worth": 5}]


def _at_least(what: str, measured: float, least: float) -> tuple[bool, str]:
    return measured >= least, f"{what} is {measured:.3g}, and must be at least {least:.3g}"


def _is(what: str, given: Any, right: float, within: float) -> tuple[bool, str]:
    is_right = isinstance(given, int | float) and abs(given - right) <= within
    return is_right, f"{what} gives {given!r}, which is {'right' if is_right else 'wrong'}"


def _runs(lab: Lab, lesson: str, changes: dict[str, Any]) -> list[Result]:
    return [lab.run(f"lesson-{lesson}", set=SHORT | changes, seed=seed) for seed in SEEDS]


def _goodput(results: list[Result]) -> float:
    return float(sum(result.summary["goodput"] for result in results) / len(results))


def _utility(results: list[Result], agent: str) -> float:
    return float(sum(result.agents.utility[agent] for result in results) / len(results))


def basics(answer: Any) -> Findings:
    for load in (0.3, 0.85):
        right = run("lesson-basics", set={"traffic.load": load}).summary["delay_s"]["mean"]
        yield _is(f"answer({load})", answer(load), right, right / 20)


def collapse(answer: Any) -> Findings:
    results = _runs(Lab().controller("answer", answer), "collapse", {"control.kind": "answer"})
    yield _at_least("the goodput", _goodput(results), 250)


def agent(answer: Any) -> Findings:
    results = _runs(Lab().controller("answer", answer), "agent", {"control.kind": "answer", "traffic.class": CLASSES})
    premium = results[0].summary["classes"][1]["sessions"]
    yield _at_least("the share of premium calls that succeed", premium["succeeded"] / premium["offered"], 0.97)
    yield _at_least("the goodput", _goodput(results), 220)


def negotiation(answer: Any) -> Findings:
    lab = Lab().controller("answer", answer)
    for capacity in (300, 150):
        changes = {"control.kind": "answer", "network.s_cscf.capacity": capacity, "traffic.load": 3}
        yield _at_least(
            f"the goodput at a capacity of {capacity}", _goodput(_runs(lab, "negotiation", changes)), 0.9 * capacity
        )


def learning(answer: Any) -> Findings:
    from callstorm.env import FEATURES, parallel_env

    env = parallel_env()
    for factor in (1, 1.6):
        slowed = {"event": [{"at": 0, "action": "slow", "agent": "s-cscf-1", "factor": factor}]}
        observations, _ = env.reset(SEEDS[0], {"set": slowed})
        rewards = []
        while env.agents:
            action = answer(dict(zip(FEATURES, observations["p-cscf-1"].tolist())))
            observations, reward, *_ = env.step({"p-cscf-1": action})
            rewards.append(reward["p-cscf-1"])
        yield _at_least(
            f"the mean reward where work takes {factor} times as long", sum(rewards) / len(rewards), 0.95 / factor
        )


def holons(answer: Any) -> Findings:
    crash = [{"at": 2, "action": "crash", "agent": "castle"}]
    for heartbeat in (0.1, 0.5):
        changes = {"duration": 6, "event": crash, "control.hoc.heartbeat": heartbeat}
        right = run("lesson-holons", set=changes).summary["holarchy"]["elections"][0]["at_s"] - 2
        yield _is(f"answer({heartbeat})", answer(heartbeat), right, 0.02)


def selfish(answer: Any) -> Findings:
    lab, server = Lab().strategy("answer", answer), {"agent.s-cscf-1.strategy": "answer"}
    yield _at_least("the honest sender's goodput", _utility(_runs(lab, "selfish", server), "p-cscf-2"), 120)
    # One that polices everybody would pass that too, so the strategy is also asked directly.
    asked: list[bool] = []

    class Watched(Strategy):
        def __init__(self) -> None:
            self.own = answer()

        def willingness(self, partner: Any, now: float) -> float:
            asked.append(bool(self.own.polices(partner, now)))
            return 1.0

    _runs(Lab().strategy("watched", Watched), "selfish", {"agent.p-cscf-2.strategy": "watched"})
    yield not any(asked), "it must not police an agent that has never let it down"


def auctions(answer: Any) -> Findings:
    lab = Lab().strategy("answer", answer)
    for rival, least in (("cooperative", 205), ("shading", 215)):
        changes = {"negotiation.protocol": "first-price-auction", "agent.p-cscf-1.strategy": "answer"}
        results = _runs(lab, "auctions", changes | {"agent.p-cscf-2.strategy": rival})
        yield _at_least(f"your utility against {rival}", _utility(results, "p-cscf-1"), least)


def contract_net(answer: Any) -> Findings:
    lab = Lab().protocol("answer", answer)
    results = _runs(lab, "auctions", {"negotiation.protocol": "answer", "traffic.load": 3})
    yield _at_least("the goodput", _goodput(results), 285)
    yield _at_least("the fairness between the senders", results[0].summary["fairness"], 0.98)


def bargaining(answer: Any) -> Findings:
    lab = Lab().strategy("answer", answer)
    for discount in (1, 0.9):
        changes = {"negotiation.alternating-offers.discount": discount}
        own, plain = (
            _utility(_runs(lab, "bargaining", changes | {"agent.p-cscf-1.strategy": name}), "p-cscf-1")
            for name in ("answer", "cooperative")
        )
        yield _at_least(f"your utility at a discount of {discount}", own, 1.1 * plain)


def evolution(answer: Any) -> Findings:
    # From the equation: a dilemma ends in defection, hawks and doves mix at V/C, and a stag hunt depends on its start.
    games = [
        ("a prisoner's dilemma", [[3, 0], [5, 1]], 0.9, 0.0),
        ("hawks and doves", [[-1, 2], [0, 1]], 0.1, 0.5),
        ("a stag hunt from 0.8", [[4, 0], [3, 3]], 0.8, 1.0),
        ("a stag hunt from 0.7", [[4, 0], [3, 3]], 0.7, 0.0),
    ]
    for name, payoffs, share, right in games:
        yield _is(name, answer(payoffs, share), right, 0.02)


CHECKS: dict[str, Callable[[Any], Findings]] = {
    check.__name__.replace("_", "-"): check
    for check in (
        basics,
        collapse,
        agent,
        negotiation,
        learning,
        holons,
        selfish,
        auctions,
        contract_net,
        bargaining,
        evolution,
    )
}
