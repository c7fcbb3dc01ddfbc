import json
import subprocess
import sys
from pathlib import Path

import pytest

import wattle

ROOT = Path(__file__).parents[2]

# It fails when the step lasts 5 h or more, which has the probability 0.25.
LAMP = """
param light = 20 W
storage linear { capacity = 100 Wh }
profile { draw light for uniform(2 h, 6 h) }
"""


@pytest.fixture
def lamp():
    return wattle.Model(LAMP)


@pytest.fixture
def command():
    """Runs the package's own `wattle` command, and returns its JSON."""

    def run(*arguments):
        program = Path(sys.executable).with_name("wattle")
        done = subprocess.run([program, *map(str, arguments), "--json"], capture_output=True, text=True, check=True)
        return json.loads(done.stdout)

    return run
