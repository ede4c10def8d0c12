import json
import os
import subprocess
import sys

import pytest


@pytest.fixture
def command_line():
    """Runs the Rust program that CALLSTORM_BIN names, or else the package's own command, and reads its JSON."""
    program = [os.environ["CALLSTORM_BIN"]] if "CALLSTORM_BIN" in os.environ else [sys.executable, "-m", "callstorm"]
    return lambda arguments: json.loads(subprocess.check_output([*program, *arguments.split(), "--json"]))
