"""The Python examples of each release, unchanged, work with this one. Its notebooks are run by test_notebooks.py."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

RELEASED = Path(__file__).parents[2] / "tests" / "released" / "0.2"


def test_the_code_of_the_guide_runs(tmp_path):
    subprocess.run([sys.executable, RELEASED / "guide.py"], cwd=tmp_path, check=True, capture_output=True, timeout=300)


@pytest.mark.parametrize(
    ("scenario", "key", "released", "built_in"),
    [
        ("tandem", "control.kind", "threshold", "local-503"),
        ("market", "control.kind", "negotiating", "oc"),
        ("bargaining", "strategy", "py-micro", "micro"),
        ("market", "utility", "py-calls", "calls"),
    ],
)
def test_a_part_still_does_what_its_built_in_twin_does(scenario, key, released, built_in):
    lab = runpy.run_path(str(RELEASED / "twins.py"))["lab"]()
    changes = {"duration": "3s", "warmup": "1s"}
    own, twin = (lab.run(scenario, set=changes | {key: name}).summary for name in (released, built_in))
    assert own["sessions"] == twin["sessions"] and own["sessions"]["rejected"] > 0


def test_a_protocol_still_makes_deals():
    lab = runpy.run_path(str(RELEASED / "twins.py"))["lab"]()
    summary = lab.run("market", set={"negotiation.protocol": "equal-split"}).summary
    assert summary["negotiation"]["agreement_rate"] == 1 and summary["goodput_normalized"] > 0.95
