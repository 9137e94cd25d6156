import sys

import pytest

import segd
from segd.plugin import registry as registry_module
from segd.plugin.registry import Registry

GOOD = """
import segd

class Halves(segd.Segmenter):
    name = "halves"
    shift: int = 0

    def segment(self, series):
        return [len(series) // 2 + self.shift]

@segd.hookimpl
def segd_segmenters():
    return [Halves]
"""
OTHER = GOOD.replace('"halves"', '"other"')


@pytest.fixture
def drop_in(tmp_path):
    def load(**files):
        for name, source in files.items():
            (tmp_path / f"{name}.py").write_text(source)
        return Registry([tmp_path])

    return load


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a distribution as pip does, with one entry point."""

    def lay_out(entry, source):
        info = tmp_path / "segd_extra-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: segd-extra\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[segd]\n{entry} = segd_extra\n")
        (tmp_path / "segd_extra.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        registry_module._installed.cache_clear()

    yield lay_out
    sys.modules.pop("segd_extra", None)
    registry_module._installed.cache_clear()


def cuts(registry, spec):
    return segd.segment(range(10), registry.segmenter(spec)).cuts


def test_a_drop_in_file_is_found_by_its_class_name(drop_in):
    registry = drop_in(anything=GOOD)
    assert cuts(registry, "halves") == [5]
    assert cuts(registry, {"name": "halves", "shift": 2}) == [7]
    assert {"halves", "dp"} <= registry.classes("segmenter").keys()
    assert "halves" not in registry.classes("sink")


def test_registries_share_nothing(drop_in):
    drop_in(mine=GOOD)
    assert "halves" not in Registry().classes("segmenter")


def test_a_drop_in_stands_in_for_an_installed_plugin(drop_in):
    registry = drop_in(mine=GOOD.replace('"halves"', '"dp"'))
    assert registry.classes("segmenter")["dp"].__name__ == "Halves"


def test_a_drop_in_can_be_a_member_of_the_consensus(drop_in):
    assert cuts(drop_in(mine=GOOD), {"name": "consensus", "members": ["halves"]}) == [5]


def test_hidden_and_private_files_are_passed_over(drop_in):
    assert drop_in(**{"_draft": "1 / 0", ".swap": "1 / 0"}).broken == {}


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(segd.ConfigError, match=r"nowhere.*does not exist"):
        Registry([tmp_path / "nowhere"])


BROKEN = {
    "SyntaxError": "def (",
    "No module named 'absent_library'": "import absent_library",
    "SystemExit": "raise SystemExit(3)",
    "segd_segmenter'": OTHER.replace("segd_segmenters", "segd_segmenter"),
    "argument": OTHER.replace("segd_segmenters()", "segd_segmenters(config)"),
    "hookimpl": OTHER.replace("@segd.hookimpl", ""),
    "ZeroDivisionError": OTHER.replace("return [Halves]", "return 1 / 0"),
    "not a subclass of segd.Segmenter": OTHER.replace("[Halves]", "[Halves()]"),
    "with a `name`": OTHER.replace('name = "other"', ""),
    "segment": OTHER.replace("def segment(", "def segmnet("),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_costs_only_its_own_plugins(drop_in, cause):
    registry = drop_in(a_bad=BROKEN[cause], good=GOOD)
    assert list(registry.broken) == ["a_bad"]
    assert cause.lower() in registry.broken["a_bad"].lower()
    assert "\n" not in registry.broken["a_bad"]
    assert cuts(registry, "halves") == [5]
    with pytest.raises(segd.PluginError, match="'other' is not available: a_bad"):
        cuts(registry, "other")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("halfes", "unknown segmenter 'halfes'; did you mean 'halves'"),
        ({"name": "halves", "shfit": 1}, "halves has no option 'shfit'; did you mean 'shift'"),
        ({"name": "halves", "shift": "far"}, "halves option 'shift'.*integer"),
        ({"name": "consensus", "members": [{"name": "halves", "shfit": 1}]}, "did you mean 'shift'"),
        ({"shift": 1}, "a map with `name`"),
        (7, "given as its name"),
    ],
)
def test_a_wrong_spec_is_explained_even_beside_a_broken_file(drop_in, spec, message):
    with pytest.raises(segd.ConfigError, match=message):
        drop_in(bad="1 / 0", good=GOOD).segmenter(spec)


@pytest.mark.parametrize("entry", ["halves", "a_bundle"])
def test_an_entry_point_loads_when_first_needed(install, entry):
    install(entry, GOOD)
    registry = Registry()
    registry.segmenter("dp")
    assert "segd_extra" not in sys.modules
    assert cuts(registry, "halves") == segd.segment(range(10), "halves").cuts == [5]


def test_a_broken_entry_point_is_named(install):
    install("halves", "import absent_library")
    assert "dp" in Registry().classes("segmenter")
    with pytest.raises(segd.PluginError, match=r"'halves' failed to import.*absent_library"):
        segd.segment(range(10), "halves")
