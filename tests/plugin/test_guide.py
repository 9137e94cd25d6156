"""Follows docs/plugins.md."""

import json
import re
import runpy
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import segd
from segd.plugin.registry import Registry
from segd.testing.segmenters import CHECKS

GUIDE = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text("utf-8")
STEP = np.random.default_rng(0).normal(np.repeat([10, 18], 300))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds the guide's files, each named by its first line."""
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", GUIDE, re.S):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    np.savetxt(tmp_path / "pump.csv", STEP, header="pressure", comments="")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(command):
    return subprocess.run([sys.executable, "-m", *shlex.split(command)], capture_output=True, text=True)


def test_the_example_segments_a_file(folder):
    assert json.loads(run("segd segment pump.csv -m jump -o sigmas=6 --json").stdout)["cuts"] == [300]


def test_the_example_votes_live(folder):
    (cut,) = (event for event in segd.replay(STEP, config="config.yaml") if event["type"] == "confirmed")
    assert cut["index"] == 300
    assert "jump" in cut["votes"]


def test_the_example_passes_its_test(folder):
    jump = runpy.run_path("plugins/jump.py")["Jump"]
    assert segd.segment(STEP, jump(sigmas=6)).cuts == [300]
    script = "import test_jump; test_jump.test_jump()"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("command", "line"), re.findall(r"^\$ (.*)\n(.*)", GUIDE, re.M))
def test_a_wrong_option_gets_the_line_shown(folder, command, line):
    result = run(command)
    assert (result.returncode, result.stderr.strip()) == (2, line)


def test_it_lists_every_check_and_every_bundled_segmenter():
    assert re.findall(r"^\| `(check_\w+)`", GUIDE, re.M) == [check.__name__ for check in CHECKS]
    assert set(re.findall(r"segmenters/(\w+)/README", GUIDE)) == Registry().classes("segmenter").keys()


def test_every_building_block_exists():
    rows = re.findall(r"^\| (`segd\..*?) \|", GUIDE, re.M)
    assert rows
    for row in rows:
        for name in re.findall(r"`(.*?)`", row):
            if "." in name:
                module, _, name = name.rpartition(".")
            assert hasattr(import_module(module), name)
