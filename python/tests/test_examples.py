"""The examples in examples/python do what they say."""

import json
import os
import runpy
import subprocess
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "python"
SHORT = {"duration": "8s", "warmup": "3s"}


def lab_of(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["lab"]


@pytest.mark.skipif("CALLSTORM_BIN" not in os.environ, reason="it needs the examples that cargo test builds")
@pytest.mark.parametrize("strategy", ["cooperative", "thrifty"])
def test_the_clock_auction_gives_the_same_result_in_both_languages(strategy):
    changes = SHORT | {"negotiation.protocol": "clock", "agent.p-cscf-1.strategy": strategy}
    program = Path(os.environ["CALLSTORM_BIN"]).parent / "examples" / "clock_auction"
    flags = [f"--set={key}={value}" for key, value in changes.items()]
    in_rust = json.loads(subprocess.check_output([program, "run", "market", "--json", *flags]))
    assert lab_of("clock_auction").run("market", set=changes).summary == in_rust


def test_the_clock_stops_at_the_worth_of_the_marginal_call_unless_a_sender_leaves_early():
    lab, changes = lab_of("clock_auction"), SHORT | {"negotiation.protocol": "clock"}
    honest = lab.run("market", set=changes).summary
    assert honest["measures"]["clock_price"]["mean"] == pytest.approx(0.9) and honest["welfare"]["efficiency"] > 0.95
    early = lab.run("market", set=changes | {"agent.p-cscf-1.strategy": "thrifty"}).summary
    assert early["measures"]["clock_price"]["mean"] < 0.5


def test_two_senders_both_gain_by_a_trade_in_which_the_server_has_no_part():
    changes = SHORT | {"negotiation.protocol": "trade", "agent.p-cscf-1.utility.kind": "weighted"}
    changes["agent.p-cscf-1.utility.weighted.calls"] = 3
    traded = lab_of("trade").run("market", set=changes)
    alone = lab_of("trade").run("market", set=changes | {"negotiation.trade.lot": 0})
    senders = ["p-cscf-1", "p-cscf-2"]
    assert all(traded.agents.utility[senders] > alone.agents.utility[senders])
    rent = traded.summary["measures"]["rent"]["sum"] / 5
    assert traded.agents.payments[senders].tolist() == pytest.approx([-rent, rent])
    assert traded.agents.control_messages["s-cscf-1"] == 0


def test_the_strategies_decide_the_vote():
    changes = SHORT | {"negotiation.protocol": "vote", "traffic.load": 4}

    def share_won(strategy):
        voters = {f"agent.p-cscf-{number}.strategy": strategy for number in (1, 2)}
        summary = lab_of("vote").run("market", set=changes | voters).summary
        return summary["measures"]["equal_won"]["mean"]

    assert (share_won("cooperative"), share_won("egalitarian")) == (0, 1)


def test_coalitions_show_as_holons_and_lapse_with_their_head():
    lab, changes = lab_of("coalitions"), SHORT | {"control.kind": "hoc", "control.hoc.formation": "patrons"}

    def largest(result):
        return max(result.summary["holarchy"]["holons"], key=lambda holon: len(holon["members"]))

    result = lab.run("market", set=changes)
    assert largest(result)["head"] == "s-cscf-1" and {"p-cscf-1", "p-cscf-2"} < set(largest(result)["members"])
    assert result.summary["goodput_normalized"] > 0.95
    crash = [{"at": "5s", "action": "crash", "agent": "s-cscf-1"}]
    assert len(largest(lab.run("market", set=changes | {"event": crash}))["members"]) == 1


def test_the_source_makes_waves_round_the_rate_of_the_scenario():
    result = lab_of("source").run("market", set={"traffic.source": "waves", "duration": "16s", "warmup": 0})
    offered = result.timeline.offered.to_numpy().reshape(4, 4).mean(axis=0)
    # A quarter of a sine has the mean 2/pi. Each figure has a standard deviation of 14 at most.
    assert offered == pytest.approx([815, 815, 265, 265], abs=50)
    assert 0.15 < result.summary["classes"][1]["sessions"]["offered"] / result.summary["sessions"]["offered"] < 0.35
