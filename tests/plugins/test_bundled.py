"""What holds for every bundled plugin. They are discovered, so a new one is held to it too."""

import ast
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import segd
from segd.config.loader import check_plugins, load_config
from segd.plugin.registry import ROLES, Registry
from segd.testing import check_evidence, check_segmenter

PLUGINS = Path(__file__).parents[2] / "plugins"
FOLDERS = sorted(file.parent for file in PLUGINS.glob("*/*/__init__.py"))
PUBLIC_MODULES = {"segd", "segd.aggregation", "segd.arrays", "segd.numerics"}
REGISTRY = Registry()
SEGMENTERS = {
    name: cls
    for name, cls in REGISTRY.classes("segmenter").items()
    if cls.__module__.startswith("segd_plugins.")
}

each_segmenter = pytest.mark.parametrize("name", SEGMENTERS)
each_folder = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def test_each_folder_is_registered_under_its_name():
    assert REGISTRY.broken == {}
    registered = {(f"{role}s", name) for role in ROLES for name in REGISTRY.classes(role)}
    assert {(folder.parent.name, folder.name) for folder in FOLDERS} <= registered
    assert {folder.name for folder in FOLDERS if folder.parent.name == "segmenters"} == SEGMENTERS.keys()


@each_segmenter
def test_keeps_the_contract(name):
    check_segmenter(name)
    check_evidence(name)


@each_segmenter
@pytest.mark.parametrize("levels", [(0, 5, 2, 8), (0, 3, 6, 9), (10, 14, 10, 14), (0, 4, 30, 10)], ids=str)
@pytest.mark.parametrize("noise", [1, 0])
def test_finds_four_clear_levels(name, levels, noise):
    x = np.random.default_rng(0).normal(np.repeat(levels, 500), noise)
    assert segd.segment(x, name).cuts == pytest.approx([500, 1000, 1500], abs=10)


@each_segmenter
def test_cuts_at_most_one_noise_series_in_twenty(name):
    noise = np.random.default_rng(0).normal(size=(40, 2000))
    assert sum(bool(segd.segment(x, name).cuts) for x in noise) <= 2


@each_segmenter
@pytest.mark.parametrize("x", [[], [1.5], [np.nan] * 5, [3] * 500, [0.1] * 500], ids=lambda x: str(x[:2]))
def test_nothing_to_cut(name, x):
    found = segd.segment(x, name)
    assert (found.cuts, found.n) == ([], len(x))


@each_segmenter
def test_missing_values_are_skipped_and_counted(name):
    x = np.random.default_rng(0).normal(np.repeat([0.0, 8.0], 600))
    x[100:300] = x[::7] = np.nan
    x[[50, 900]] = np.inf, -np.inf
    assert segd.segment(x, name).cuts == [pytest.approx(600, abs=10)]


@each_segmenter
def test_categories_are_cut_or_refused_by_name(name):
    x = ["up"] * 100 + ["down"] * 100
    if SEGMENTERS[name].takes == "numbers":
        with pytest.raises(segd.InputError, match=f"{name} needs a numeric field"):
            segd.segment(x, name)
    else:
        assert segd.segment(x, name).cuts == [100]


@pytest.mark.parametrize("model", ["poisson", "bernoulli", "exponential"])
def test_a_negative_value_is_refused_by_a_model_that_has_none(model):
    with pytest.raises(segd.InputError, match=model):
        segd.segment([1, 0, -1, 1] * 10, "loglinear", model=model)


@each_segmenter
def test_docstring_has_a_summary_and_an_example(name):
    summary, blank, *rest = SEGMENTERS[name].__doc__.splitlines()
    assert summary.endswith(".") and not blank
    assert any(line.lstrip().startswith(">>>") for line in rest)


@each_folder
def test_readme_samples_load(folder, tmp_path, monkeypatch):
    samples = re.findall(r"^```yaml\n(.*?)^```", (folder / "README.md").read_text("utf-8"), re.M | re.S)
    assert any(folder.name in sample for sample in samples)
    for sample in samples:
        for variable in re.findall(r"\$\{(\w+)\}", sample):
            monkeypatch.setenv(variable, stand_in(variable))
        (tmp_path / "config.yaml").write_text(sample, "utf-8")
        assert check_plugins(load_config(tmp_path / "config.yaml")).broken == {}


def stand_in(variable):
    """A value of the right form for a sample's secret. Nothing is sent anywhere."""
    return "json://127.0.0.1:9/hook" if variable.endswith("URL") else "whsec_" + "A" * 32


@each_folder
def test_imports_only_public_names(folder):
    for file in folder.rglob("*.py"):
        assert list(private_imports(file.read_text("utf-8"), own=folder.name)) == [], file


def private_imports(source, own):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            uses = [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            uses = [("." * node.level + (node.module or ""), alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in PUBLIC_MODULES:
            uses = [(ast.unparse(node.value), node.attr)]
        else:
            continue
        yield from ((module, name) for module, name in uses if not is_allowed(module, name, own))


def is_allowed(module, name, own):
    parts = module.split(".")
    if parts[0] == "segd_plugins":
        return parts[2:3] == [own]
    if parts[0] != "segd":
        return not module.startswith("..")
    if module not in PUBLIC_MODULES:
        return False
    exported = getattr(import_module(module), "__all__", dir(import_module(module)))
    return name in (None, "__version__", *exported) or f"{module}.{name}" in PUBLIC_MODULES


@pytest.mark.parametrize(
    "source",
    [
        "import segd.engine",
        "from segd.model.errors import InputError",
        "from segd import engine",
        "segd.plugin.registry.Registry()",
        "from segd.numerics import jit",
        "from ..dp import Dp",
        "from segd_plugins.segmenters.dp import Dp",
    ],
)
def test_a_private_import_is_noticed(source):
    assert list(private_imports(source, own="mine"))
