"""Running and stepping scenarios that have no Python part."""

import pickle
import subprocess
import sys
import threading

import callstorm
import numpy
import pandas
import pytest

SHORT = {"duration": "6s", "control.kind": "oc"}


def test_a_run_gives_what_the_command_line_prints_and_writes(command_line, tmp_path):
    result = callstorm.run("market", set={"negotiation.protocol": "auction"}, seed=5)
    assert result.summary == command_line(f"run market --set negotiation.protocol=auction --seed 5 --out {tmp_path}")
    written = pandas.read_csv(tmp_path / "timeline.csv")
    pandas.testing.assert_frame_equal(result.timeline, written, check_dtype=False, atol=1e-8)
    assert result.report == (tmp_path / "report.html").read_text()
    assert "srcdoc" in result._repr_html_() and result.agents.loc["s-cscf-1", "capacity"] == 300
    assert pickle.loads(pickle.dumps(result)).summary == result.summary


def test_a_name_a_file_and_a_dict_give_one_run(tmp_path):
    (tmp_path / "mine.toml").write_text("duration = '6s'\ncontrol.kind = 'oc'\ntraffic.load = 2")
    results = [
        callstorm.run("tandem", set=SHORT),
        callstorm.run(tmp_path / "mine.toml", out=tmp_path / "out"),
        callstorm.run({"duration": 6, "control": {"kind": "oc"}, "traffic.load": numpy.int64(2)}),
    ]
    assert len({result.summary["fingerprint"] for result in results}) == 1
    assert {len(result.timeline) for result in results} == {6}


def test_steps_change_nothing_and_an_event_is_like_a_scripted_one():
    run = callstorm.start(set=SHORT | {"warmup": 0})
    for _ in range(20):
        run.advance(0.1)
    assert run.now == 2 and run.agents["s-cscf-1"].totals.arrived > 500
    run.slow("s-cscf-2", 2)
    scripted = SHORT | {"warmup": 0, "event": [{"at": "2s", "action": "slow", "agent": "s-cscf-2", "factor": 2}]}
    assert run.finish().summary == callstorm.run(set=scripted).summary
    with pytest.raises(RuntimeError, match="finished"):
        run.advance(1)


def test_bad_input_names_its_cause():
    with pytest.raises(callstorm.ScenarioError) as refusal:
        callstorm.run(set={"traffic.lod": 2})
    assert (refusal.value.key, refusal.value.hint) == ("traffic.lod", "traffic.load")
    for attempt, cause in [
        (lambda: callstorm.run("markt"), "did you mean market"),
        (lambda: callstorm.run(set={"traffic.load": float("nan")}), "traffic.load"),
        (lambda: callstorm.run(set={"traffic.load": object()}), "cannot hold"),
        (lambda: callstorm.run(seed=-1), "seed"),
        (lambda: callstorm.sweep(reps=0), "--reps"),
        (lambda: callstorm.start(set=SHORT).crash("nobody"), "nobody"),
        (lambda: callstorm.start(set=SHORT).advance(-1), "zero or more"),
    ]:
        with pytest.raises(ValueError, match=cause):
            attempt()


def test_another_thread_is_refused_a_run():
    run, errors = callstorm.start(set=SHORT), []
    thread = threading.Thread(target=lambda: errors.append(pytest.raises(RuntimeError, run.advance, 1)))
    thread.start()
    thread.join()
    assert errors[0].match("thread that started it") and run.now == 0


def test_the_command_exits_as_the_rust_one_does():
    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "callstorm", *arguments], capture_output=True, text=True, check=False
        )

    listed, refused = run("list"), run("run", "--set", "traffic.lod=2")
    assert listed.returncode == 0 and "tandem" in listed.stdout
    assert (refused.returncode, refused.stdout) == (2, "") and refused.stderr.startswith("error: --set traffic.lod=2")
