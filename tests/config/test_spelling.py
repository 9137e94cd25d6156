"""Words in any case, paths from the config's folder, and plugins given as themselves."""

from pathlib import Path

import numpy as np
import pytest

import segd
from segd.config import as_config, check_plugins

MARKED = """
from pathlib import Path
import segd

class Marked(segd.Segmenter):
    name = "marked"
    marks: Path
    others: list[Path] = []
    note: str = ""

    def segment(self, series):
        return [int(self.marks.read_text())]

@segd.hookimpl
def segd_segmenters():
    return [Marked]
"""


def test_words_in_any_case():
    config = as_config(
        {
            "log": {"level": "DEBUG"},
            "streams": [
                {
                    "match": "High",
                    "sensitivity": "High",
                    "window": "6H",
                    "segmenter": {"name": "DP", "cost": "L1"},
                }
            ],
            "alerts": [{"kind": ["Level"], "sink": {"name": "webhook", "url": "http://127.0.0.1:9/"}}],
        }
    )
    (rule,) = config.streams
    assert (config.log.level, rule.match, rule.sensitivity, rule.window.seconds) == (
        "debug",
        "High",
        "high",
        21600,
    )
    assert list(config.alerts[0].kind) == ["level"]
    assert check_plugins(config).segmenter(rule.segmenter).cost == "l1"
    with pytest.raises(segd.ConfigError, match="duration"):
        as_config({"streams": [{"expire": "1M"}]})


def test_a_plugins_paths_start_from_the_configs_folder(tmp_path):
    (tmp_path / "marked.py").write_text(MARKED)
    member = "{name: marked, marks: marks.txt, others: [a, /b], note: c}"
    (tmp_path / "config.yaml").write_text(
        f"plugin_dirs: [.]\nstreams: [{{segmenter: {{name: consensus, members: [{member}]}}}}]"
    )
    config = as_config(tmp_path / "config.yaml")
    (built,) = check_plugins(config).segmenter(config.rules[0].segmenter).members
    assert (built.marks, built.others, built.note) == (
        tmp_path / "marks.txt",
        [tmp_path / "a", Path("/b")],
        "c",
    )


def test_replay_takes_a_segmenter_itself():
    class Largest(segd.Segmenter):
        name = "largest"

        def segment(self, series):
            return [int(np.abs(np.diff(series.values[:, 0])).argmax()) + 1]

    x = np.random.default_rng(0).normal(np.repeat([0, 30], 150))
    events = segd.replay(x, config={"streams": [{"segmenter": Largest()}]})
    assert [(each["index"], each["votes"]) for each in events if each["type"] == "confirmed"] == [
        (150, ["largest"])
    ]
