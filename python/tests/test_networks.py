"""`prices` and `path-auction` in networks that are drawn at random, and the optimum against scipy's."""

import os
import runpy
import statistics
from pathlib import Path
from types import SimpleNamespace

import callstorm
import numpy
import pytest
import scipy.optimize

networks = SimpleNamespace(**runpy.run_path(str(Path(__file__).resolve().parents[2] / "benches" / "networks.py")))
PROGRAM = os.environ.get("CALLSTORM_BIN", "callstorm")
GRAPH = os.environ.get("CALLSTORM_DATA") and f"{os.environ['CALLSTORM_DATA']}/topologies/Abilene.graphml"
BRIEF = {"duration": 16, "warmup": 5}


@pytest.fixture(scope="module")
def drawn():
    return list(networks.drawn(PROGRAM, GRAPH, 2000, 8))


def scaled(worth, factor):
    return {"uniform": [end * factor for end in worth["uniform"]]} if isinstance(worth, dict) else worth * factor


def with_worths(scenario, change):
    demand = [flow | {"worth": change(flow["worth"])} for flow in scenario["traffic"]["demand"]]
    return scenario | {"traffic": scenario["traffic"] | {"demand": demand}}


@pytest.mark.parametrize("protocol", ["prices", "path-auction"])
def test_it_comes_near_the_optimum_with_short_queues_and_sound_accounts(drawn, protocol):
    changes, shares = BRIEF | {"negotiation.protocol": protocol}, []
    for place, scenario in enumerate(drawn):
        scenario = with_worths(scenario, lambda worth, factor=1000 ** (place % 3 - 1): scaled(worth, factor))
        summary = networks.run(PROGRAM, scenario, changes)
        shares.append(summary["welfare"]["efficiency"])
        assert networks.waiting(summary, networks.empty_delays(PROGRAM, scenario)) < 0.15
        assert all((agent["utility"] or 0) >= 0 for agent in summary["agents"])
        payments = [agent["payments"] or 0 for agent in summary["agents"]]
        assert max(payments) > 0 and abs(sum(payments)) < 1e-9 * max(payments)
    assert statistics.mean(shares) > 0.95 and min(shares) > 0.9


@pytest.mark.parametrize("protocol", ["prices", "path-auction"])
def test_it_bears_lost_messages(drawn, protocol):
    changes = BRIEF | {"negotiation.protocol": protocol, "network.link_loss": 0.01}
    assert statistics.mean(networks.run(PROGRAM, one, changes)["welfare"]["efficiency"] for one in drawn[:4]) > 0.9


def test_the_optimum_and_its_prices_are_those_of_scipy(drawn):
    for scenario in drawn:
        scenario = with_worths(scenario, lambda worth: worth["uniform"][1] if isinstance(worth, dict) else worth)
        summary = networks.run(PROGRAM, scenario, {"duration": 5, "warmup": 0})
        worths = {(flow["from"], flow["to"]): flow["worth"] for flow in scenario["traffic"]["demand"]}
        flows, servers = summary["flows"], [agent for agent in summary["agents"] if agent["capacity"]]
        theirs = scipy.optimize.linprog(
            [-worths[flow["route"][0], flow["route"][-1]] for flow in flows],
            A_ub=[[server["name"] in flow["route"] for flow in flows] for server in servers],
            b_ub=[server["capacity"] for server in servers],
            bounds=[(0, flow["sessions"]["offered"] / 5) for flow in flows],
        )
        assert summary["welfare"]["best"] == pytest.approx(-theirs.fun, rel=1e-6)
        assert [flow["optimal_rate"] for flow in flows] == pytest.approx(theirs.x, abs=1e-4)
        # Where two servers have just the same calls, only the sum of their prices is settled.
        capacities = [server["capacity"] for server in servers]
        ours = numpy.dot([server["shadow_price"] for server in servers], capacities)
        assert ours == pytest.approx(-numpy.dot(theirs.ineqlin.marginals, capacities), rel=1e-6)


def test_a_protocol_and_a_selector_in_python_can_deal_in_routes():
    class Toll(callstorm.Protocol):
        """The northern server costs 7."""

        def start(self, table):
            table.pay_toll(table.agent_named("north"), 7, float("inf"))
            table.wake_in(5)

        def wake(self, table):
            for own in table.calls_by_route():
                table.measure("-".join(map(table.name_of, own.route)), own.calls.rate)

        def receive(self, sender, message, table):
            pass

    class Dearest(callstorm.Selector):
        def select(self, routes):
            return routes.prices.index(max(routes.prices))

    lab = callstorm.Lab().protocol("toll", Toll).selector("dearest", Dearest)
    changes = {"negotiation.protocol": "toll", "selection.kind": "dearest", "traffic.rate": 50, "duration": 6}
    result = lab.run("braess", set=changes | {"warmup": 0})
    rates = {route: measure["mean"] for route, measure in result.summary["measures"].items()}
    assert rates == {"in-north-out": pytest.approx(50, abs=15), "in-south-out": 0, "in-north-south-out": 0}
    assert result.agents.payments["north"] == pytest.approx(7 * result.summary["goodput"], rel=0.01)
