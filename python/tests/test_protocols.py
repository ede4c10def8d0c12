"""What a protocol written in Python can say, ask, pay and measure."""

import json
from collections import namedtuple
from dataclasses import dataclass

import callstorm
import numpy
import pandas
import pytest
from callstorm import Message

SHORT = {"duration": "4s", "warmup": "1s", "negotiation.protocol": "mine"}


def protocol(**methods):
    return type("Mine", (callstorm.Protocol,), {"receive": lambda *_: None} | methods)


def run(changes=None, out=None, **methods):
    return callstorm.Lab().protocol("mine", protocol(**methods)).run("market", set=SHORT | (changes or {}), out=out)


def sent(make, out=None):
    """What one sender has put into a message, and the content that the other gets."""
    given, got = [], []

    def start(self, table):
        if table.name_of(table.me) == "p-cscf-1":
            given.append(make(table))
            table.send(table.agent_named("p-cscf-2"), Message("inform", table.open(), 1, 1.0, given[0]))

    run(out=out, start=start, receive=lambda self, sender, message, table: got.append(message.content))
    return given[0], got[0]


@dataclass
class Ballot:
    voter: callstorm.AgentId
    ranking: list


@pytest.mark.parametrize(
    "make",
    [
        lambda table: "yes",
        lambda table: 0,
        lambda table: None,
        lambda table: [],
        lambda table: (1, 2),
        lambda table: [table.me, 2.5],
        lambda table: {"kind": "vote", table.me: {3, 4}, "limit": float("inf")},
        lambda table: {"kind": "offer", "price": 3},
        lambda table: Ballot(table.me, ["a", "b"]),
        lambda table: callstorm.Demand([(3, 4)]),
    ],
)
def test_a_message_carries_any_value(make, tmp_path):
    given, content = sent(make, tmp_path)
    assert content["value"] == given and type(content["value"]) is type(given)
    assert "cannot be shown" not in (tmp_path / "conversations.jsonl").read_text()


def test_the_released_kinds_of_content_stay_as_they_are():
    assert sent(lambda table: numpy.array([1, 2]))[1] == {"kind": "custom", "figures": [1.0, 2.0]}
    assert sent(lambda table: None)[1] == {"kind": "nothing"}
    assert sent(lambda table: {"kind": "task", "rate": 2})[1] == {"kind": "task", "rate": 2.0}
    given, content = sent(lambda table: [table.me, 2.5])
    assert content["figures"] == [float(given[0]), 2.5]


def test_the_receiver_gets_a_copy_and_the_log_shows_its_fields_with_agents_by_name(tmp_path):
    given, content = sent(lambda table: Ballot(table.me, [{table.me: 1.5}]), tmp_path)
    assert content["value"].ranking is not given.ranking
    line = json.loads((tmp_path / "conversations.jsonl").read_text())
    assert line["content"] == {"kind": "value", "value": {"voter": "p-cscf-1", "ranking": [{"p-cscf-1": 1.5}]}}


@pytest.mark.parametrize(
    ("make", "logged"),
    [
        (lambda table: namedtuple("Bid", "price rate")(2.5, 3), {"price": 2.5, "rate": 3}),
        (lambda table: {(table.me, 1): 2}, [[["p-cscf-1", 1], 2]]),
    ],
)
def test_the_log_keeps_the_names_in_tuples(make, logged, tmp_path):
    sent(make, tmp_path)
    assert json.loads((tmp_path / "conversations.jsonl").read_text())["content"]["value"] == logged


@pytest.mark.parametrize(
    ("begins", "lasts", "renewed", "crash", "seconds_paid"),
    [
        (0, 100, None, None, 3),
        (0, 1.1, None, None, 0.1),
        (0.5, 3, 2, None, 3),
        (3.7, 100, None, None, 0.3),
        (0, 100, None, 3, 2),
    ],
)
def test_a_price_by_the_second_counts_for_the_measured_time_that_it_has_run(
    begins, lasts, renewed, crash, seconds_paid
):
    def start(self, table):
        if table.name_of(table.me) == "s-cscf-1":
            table.wake_in(begins)

    def wake(self, table):
        quota = {"kind": "quota", "rate": 50, "price": 9}
        table.send(table.agent_named("p-cscf-2"), Message("accept-proposal", table.open(), 1, table.now + lasts, quota))
        if renewed:
            table.wake_in(renewed)

    events = [{"at": crash, "action": "crash", "agent": "p-cscf-2"}] if crash else []
    result = run(
        {"event": events},
        start=start,
        wake=wake,
        receive=lambda self, sender, message, table: table.keep_to(sender, message),
    )
    # The award takes a millisecond to arrive.
    assert result.agents.payments["s-cscf-1"] == pytest.approx(9 * seconds_paid / 3, abs=0.004)
    assert result.agents.payments.sum() == 0


def test_room_for_changes_nothing():
    def fingerprint(asks):
        def term(self, table):
            table.enforce(table.senders[0], 0.0, table.now + 100)
            if asks:
                table.room_for([])

        return run(term=term).summary["fingerprint"]

    assert fingerprint(asks=True) == fingerprint(asks=False)


class Counting(callstorm.Protocol):
    """From 2 s on, the first sender records the time twice a second."""

    def start(self, table):
        if table.me == table.senders[0]:
            table.wake_in(2.25)

    def wake(self, table):
        table.measure("clock", table.now)
        table.measure("goodput", table.random.uniform())
        table.wake_in(0.5)

    def receive(self, sender, message, table):
        pass


def test_a_measure_reaches_the_summary_the_timeline_and_a_sweep(tmp_path):
    lab = callstorm.Lab().protocol("mine", Counting)
    result = lab.run("market", set=SHORT, out=tmp_path / "run")
    assert result.summary["measures"]["clock"] == {"count": 4, "mean": 3.0, "sum": 12.0, "last": 3.75}
    for timeline in (result.timeline, pandas.read_csv(tmp_path / "run" / "timeline.csv")):
        assert timeline["clock"].fillna(-1).tolist() == [-1, -1, 2.5, 3.5]
        assert timeline["goodput"].min() > 100 and timeline["measure.goodput"].max() < 1
    summary = lab.sweep("market", set=SHORT, vary={"duration": ["3s", "4s"]}, reps=3, jobs=1).summary
    assert summary["clock"].tolist() == [2.5, 3.0] and summary["clock_ci95"].tolist() == [0, 0]
    assert all(summary["measure.goodput_ci95"] > 0) and all(summary["goodput"] > 100)


def test_a_controller_can_measure_and_choose_the_self_organised_holons():
    class Member(callstorm.Controller):
        needs = callstorm.Needs(holon_size=3, formation="self-organised")

        def admit(self, arrival, agent):
            agent.measure("is_head", agent.head == agent.id)
            return True

    changes = {"control.kind": "member", "duration": "6s", "warmup": 0, "traffic.load": 0.5}
    summary = callstorm.Lab().controller("member", Member).run(set=changes).summary
    assert summary["holarchy"]["regroupings"] > 0 and 0.25 < summary["measures"]["is_head"]["mean"] < 0.9


@pytest.mark.parametrize(
    ("act", "error", "cause"),
    [
        (lambda table: table.agent_named("nobody"), ValueError, "no agent named"),
        (lambda table: table.pay(table.me, float("nan")), callstorm.RunError, "payment"),
        (lambda table: table.measure("x", float("inf")), callstorm.RunError, '"x" is inf'),
        (lambda table: [table.measure(str(n), 1) for n in range(2000)], callstorm.RunError, "1000 names"),
        (lambda table: table.award(table.me, table.open(), 1, 50, 1e300), callstorm.RunError, "gave a price"),
        (lambda table: table.wake_in(-1), ValueError, "zero or more"),
        (lambda table: table.wake_in(0), callstorm.RunError, "wake_in"),
        (lambda table: table.send(table.me, Message("inform", table.open(), 1, 1)), callstorm.RunError, "own agent"),
    ],
)
def test_a_mistake_is_named(act, error, cause):
    with pytest.raises(error, match=cause):
        run(
            start=lambda self, table: act(table),
            wake=lambda self, table: act(table),
            receive=lambda self, sender, message, table: table.send(sender, message),
        )


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(0.0, "no time between"), (callstorm.NextCall(1, "gold"), "no class"), (callstorm.NextCall(1, to="x"), "P-CSCF")],
)
def test_a_mistake_of_a_source_is_named(answer, cause):
    lab = callstorm.Lab().source("mine", type("Mine", (callstorm.Source,), {"next": lambda self, origin: answer}))
    with pytest.raises(callstorm.RunError, match=cause):
        lab.run("market", set={"traffic.source": "mine"})
