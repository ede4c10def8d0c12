"""The environments for reinforcement learning."""

import copy
import gc
import os
from pathlib import Path

import callstorm
import gymnasium
import numpy
import pytest
from callstorm.env import FEATURES, THRESHOLDS, parallel_env
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

BRIEF = {"duration": "2s", "warmup": "1s"}


def play(env, actions, **reset):
    env.reset(**reset)
    steps = []
    while env.agents:
        steps.append(env.step(actions))
    return steps


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"action": "thresholds", "reward": "team"},
        {"action": "bid"},
        {"scenario": "selection"},
        {"scenario": "mesh", "step": 0.5},
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_checks_of_pettingzoo_and_gymnasium_pass(arguments):
    parallel_api_test(parallel_env(**arguments, set=BRIEF), num_cycles=100)
    parallel_seed_test(lambda: parallel_env(**arguments, set=BRIEF))
    check_env(gymnasium.make("callstorm/Overload-v0", **arguments, set=BRIEF).unwrapped)


def test_a_rate_is_kept_to_and_the_rewards_add_up_to_the_goodput():
    for reward in ("own", "team"):
        env = parallel_env(set={"duration": "10s", "warmup": 0}, reward=reward)
        steps = play(env, {"p-cscf-1": 0.3})
        seen = dict(zip(FEATURES, numpy.mean([step[0]["p-cscf-1"] for step in steps], axis=0)))
        assert len(steps) == 100 and steps[-1][3] == {"p-cscf-1": True}
        assert seen["arriving"] == pytest.approx(2, abs=0.1) and seen["admitted"] == pytest.approx(0.6, abs=0.01)
        mean = numpy.mean([step[1]["p-cscf-1"] for step in steps])
        assert mean == pytest.approx(env.result.summary["goodput_normalized"], abs=0.001)


@pytest.mark.parametrize("utility", [{"kind": "weighted", "weighted": {"calls": 4}}, {"kind": "diminishing"}])
def test_the_rewards_add_up_to_the_utility_in_which_bids_are_made(utility):
    market = {"negotiation.protocol": "auction", "warmup": 0, "duration": "6s", "utility": utility}

    def mean_reward(bid, reward="own"):
        env = parallel_env("market", action="bid", agents="p-cscf-1", reward=reward, set=market)
        return numpy.mean([step[1]["p-cscf-1"] for step in play(env, {"p-cscf-1": bid})]), env.result

    truthful, result = mean_reward(0.5)
    assert truthful * 150 == pytest.approx(result.agents.utility["p-cscf-1"])
    assert mean_reward(0.05)[0] < 0.9 * truthful
    team, result = mean_reward(0.5, "team")
    assert team * 300 == pytest.approx(result.summary["welfare"]["achieved"])


def test_thresholds_and_bids_do_what_the_built_in_parts_do():
    def figures(result):
        return result.summary["sessions"], result.summary["delay_s"], result.agents.payments.fillna(0).tolist()

    env = parallel_env(action="thresholds", set=BRIEF)
    play(env, dict.fromkeys(env.possible_agents, 0))
    thresholds = dict(zip(["control.oc.tw", "control.oc.tc"], THRESHOLDS[0]))
    assert figures(env.result) == figures(
        callstorm.run(set=BRIEF | {"control.kind": "oc", "traffic.holding": 1} | thresholds)
    )

    env = parallel_env(action="bid", agents="p-cscf-1", set=BRIEF)
    play(env, {"p-cscf-1": 0.35})
    shading = {"negotiation.protocol": "first-price-auction", "agent.p-cscf-1.strategy": "shading"}
    assert figures(env.result) == figures(callstorm.run("market", set=BRIEF | shading))


def test_an_agent_sees_nothing_of_a_crash_before_a_message_could_tell_it():
    def seen(events):
        env = parallel_env(set=BRIEF | {"network.link_delay": "40ms", "event": events}, step=0.02)
        return [step[0]["p-cscf-1"].tolist() for step in play(env, {"p-cscf-1": 0.4})]

    calm, crashed = seen([]), seen([{"at": "1s", "action": "crash", "agent": "s-cscf-2"}])
    # The server is three links away, which is six steps.
    assert calm[:56] == crashed[:56] and calm != crashed


def test_episodes_differ_repeat_and_take_changes():
    env = parallel_env(set=BRIEF)
    prints = []
    for reset in [{"seed": 3}, {}, {"seed": 3}, {}, {"seed": 3, "options": {"set": {"traffic.load": 1}}}]:
        play(env, {}, **reset)
        prints.append(env.result.summary["fingerprint"])
    assert prints[:2] == prints[2:4] and len(set(prints)) == 3
    assert copy.deepcopy(env).possible_agents == ["p-cscf-1"]


def test_bad_arguments_and_actions_are_refused():
    for arguments in [
        {"agents": ["i-cscf-1"]},
        {"action": "speed"},
        {"step": 0},
        {"scenario": "mesh", "action": "bid"},
    ]:
        with pytest.raises(callstorm.ScenarioError):
            parallel_env(**arguments)
    env = parallel_env()
    env.reset()
    for actions in [{"p-cscf-1": float("nan")}, {"p-cscf-9": 1}]:
        with pytest.raises(ValueError, match="p-cscf-"):
            env.step(actions)
    assert env.step({})[4]["p-cscf-1"]["time"] == 0.1


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="needs Linux")
def test_a_thousand_resets_do_not_grow_memory():
    env = gymnasium.make("callstorm/Overload-v0", action="thresholds")

    def resident_after(resets):
        for _ in range(resets):
            env.reset()
            env.step(0)
        gc.collect()
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    before = resident_after(100)
    # A run that was kept would hold over 100 kB.
    assert resident_after(1000) - before < 2_000_000
