"""The manual, against the product."""

import doctest
import re
import shlex
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import pytest
from typer.main import get_command

import segd as library
from segd.cli import app

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), *sorted(ROOT.glob("plugins/*/*/README.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("example", blocks("cli.md", "console"), ids=lambda example: example.split()[2])
def test_examples_of_commands(segd, table, there, example):
    command, _, shown = example.removeprefix("$ segd ").partition("\n")
    # Other tests send a stream called `pump` to this daemon.
    apart = [*there, "--stream", "pump (manual)"] if command.startswith("send") else []
    status, out, err = segd(*shlex.split(command), *apart)
    assert status == 0
    assert fnmatchcase((out + err).replace(" (manual)", ""), shown.replace("...", "*"))


def test_the_first_ten_minutes(segd, there, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (writer,) = blocks("start.md", "python")
    exec(writer.replace("import random", "import random; random = random.Random()"), {})
    for example in "".join(blocks("start.md", "console")).split("$ segd ")[1:]:
        command, _, shown = example.partition("\n")
        status, out, err = segd(*command.split(), *(there if command.startswith(("send", "cuts")) else []))
        assert status == 0 and fnmatchcase(out + err, shown.replace("...\n", "*")), out + err


def test_the_example_of_the_clients(daemon, monkeypatch, capsys):
    control, publish = daemon.settings["control"], daemon.settings["publish"]
    monkeypatch.setattr(library, "Producer", partial(library.Producer, control))
    monkeypatch.setattr(library, "Subscriber", partial(library.Subscriber, publish, control))
    (example,) = blocks("clients.md", "python")
    exec(example.replace("import random", "import random; random = random.Random(0)"), {})
    assert capsys.readouterr().out.startswith("200 boiler rose from 70")


def test_every_command_and_flag_is_in_the_manual():
    manual = "".join((DOCS / page).read_text("utf-8") for page in ("cli.md", "files.md"))
    words = set(re.findall(r"[-\w]+", manual))
    for name, command in get_command(app).commands.items():
        assert f"`segd {name}" in manual
        for option in command.params:
            assert option.param_type_name == "argument" or words & set(option.opts), option.opts


@pytest.mark.parametrize("page", ["python.md", "modes.md"])
def test_the_examples_of_the_python_api(page):
    session = doctest.DocTestParser().get_doctest("".join(blocks(page, "pycon")), {}, page, None, 0)
    failed, attempted = doctest.DocTestRunner().run(session)
    assert attempted and not failed


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)
