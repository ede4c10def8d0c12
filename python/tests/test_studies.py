"""Studies with Python parts."""

import os
import tomllib
import traceback

import callstorm
import pandas
import pytest
import twins

SHORT = {"duration": "3s", "warmup": "1s"}


def test_a_sweep_uses_other_processes_and_gives_the_results_of_one(tmp_path):
    class Noting(twins.Threshold):
        def start(self, agent):
            (tmp_path / str(os.getpid())).touch()

    lab = callstorm.Lab().controller("noting", Noting)
    study = {"vary": {"control.kind": ["noting", "local-503"], "traffic.load": range(1, 3)}, "set": SHORT, "reps": 2}
    spread = lab.sweep(**study, jobs=2)
    assert len({path.name for path in tmp_path.iterdir()} - {str(os.getpid())}) == 2
    pandas.testing.assert_frame_equal(spread.runs, lab.sweep(**study, jobs=1).runs)
    assert spread.runs.fingerprint[:4].tolist() == spread.runs.fingerprint[4:].tolist()
    assert len(spread.summary) == 4 and "<svg" in spread.report


def test_a_python_strategy_ties_with_its_twin_in_a_tournament():
    result = twins.lab().tournament("bargaining", strategies=["py-micro", "micro", "conceder"], set=SHORT, reps=1)
    payoff = result.ranking.set_index("strategy").payoff
    assert payoff["py-micro"] == payoff["micro"] != payoff["conceder"]
    assert len(result.payoffs) == len(result.matches) == 9 and not result.equilibria.empty


def test_an_audit_and_a_stress_test_take_python_parts():
    lab = twins.lab()
    audit = lab.audit(set={"duration": 2, "warmup": 1, "negotiation.protocol": "first-price-auction"}, reps=1, budget=0)
    gains = audit.deviations.set_index(["agent", "deviation"]).gain["p-cscf-1"]
    assert gains["py-shading"] == gains["shading"] > 0 and audit.summary["exploitability"] > 0
    cases = lab.stress(["threshold", "local-503"], cases=1).cases
    assert len(cases) == 2 and cases.goodput[0] == cases.goodput[1] > 0


def test_a_study_needs_no_folder_and_gives_the_same_tables_with_one(tmp_path, monkeypatch):
    study = {"strategies": ["cooperative", "selfish"], "set": SHORT | {"network.p_cscf.count": 3}, "reps": 2}
    kept = callstorm.tournament(**study, out=tmp_path / "kept")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    unkept = callstorm.tournament(**study)
    for table in ["ranking", "payoffs", "matches", "game", "switches", "equilibria", "replicator"]:
        assert len(getattr(unkept, table).columns) > 1
        pandas.testing.assert_frame_equal(getattr(unkept, table), getattr(kept, table))
    assert unkept.text == kept.text and unkept.report == (tmp_path / "kept" / "report.html").read_text()


@pytest.mark.parametrize(
    "bad", [{"reps": -1}, {"reps": 1.5}, {"jobs": 0}, {"reps": 10**30}, {"tasks": 2}, {"slurm": True}]
)
def test_a_bad_argument_of_a_study_is_named(bad):
    with pytest.raises(callstorm.ScenarioError, match=next(iter(bad))):
        callstorm.sweep(**bad)


class Awkward(Exception):
    """Pickling cannot make this again."""

    def __init__(self, one, other):
        super().__init__(one + other)


@pytest.mark.parametrize("error", [KeyError, Awkward])
def test_an_exception_in_another_process_reaches_the_user(error):
    class Faulty(callstorm.Strategy):
        def aspiration(self, progress):
            raise error("it ", "broke")

    with pytest.raises(error) as raised:
        callstorm.Lab().strategy("faulty", Faulty).tournament(strategies=["faulty", "boulware"], jobs=2)
    shown = "".join(traceback.format_exception(raised.value))
    assert "in aspiration" in shown and "the agent p-cscf-" in shown


@pytest.mark.skipif("SLURM_CONF" not in os.environ, reason="needs Slurm; see .ci/with-slurm")
def test_slurm_gives_the_same_runs(tmp_path):
    class Local(twins.Threshold):
        pass

    lab = callstorm.Lab().controller("local", Local)
    study = {"vary": {"control.local.tc": [5, 50]}, "set": SHORT | {"control.kind": "local"}, "reps": 2}
    on_slurm = lab.sweep(**study, out=tmp_path, slurm=True, tasks=2)
    pandas.testing.assert_frame_equal(on_slurm.runs, lab.sweep(**study, jobs=1).runs)


def test_an_audit_checks_properties_that_are_written_in_python():
    def few(summary):
        """There are two senders at most."""
        return sum(agent["name"].startswith("sender") for agent in summary["agents"]) < 3

    lab = callstorm.Lab().property("few", few).property("busy", lambda summary: summary["goodput"], on_average=True)
    short = {"set": {"duration": 0.2, "warmup": 0, "negotiation.protocol": "auction"}, "reps": 1, "budget": 0}
    found = {one["name"]: one for one in lab.audit(societies=6, **short).summary["properties"]}
    assert found["busy"]["holds"] and found["few"]["statement"] == "There are two senders at most."
    assert not found["few"]["holds"] and not few(callstorm.run(tomllib.loads(found["few"]["scenario"])).summary)
    with pytest.raises(TypeError, match="True or False"):
        lab.property("vague", lambda summary: 0.5).audit(societies=1, **short)


def test_an_exception_in_a_drawn_society_is_a_flaw_with_its_scenario():
    class Brittle(callstorm.Protocol):
        def start(self, table):
            if len(table.senders) > 2:
                raise KeyError("too many")

        def receive(self, sender, message, table):
            pass

    short = {"duration": 0.2, "warmup": 0, "negotiation.protocol": "brittle"}
    audit = callstorm.Lab().protocol("brittle", Brittle).audit(set=short, reps=1, budget=0, societies=6, jobs=1)
    failure = audit.summary["properties"][0]
    assert failure["name"] == "runs-end" and failure["senders"] == 3 and "too many" in failure["finding"]
