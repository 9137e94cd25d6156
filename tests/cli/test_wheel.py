import shutil
import subprocess
import sys
from configparser import ConfigParser
from pathlib import Path
from zipfile import ZipFile

ROOT = Path(__file__).parents[2]
PACKAGES = {"segd": "segd", "plugins": "segd_plugins"}


def test_the_wheel_holds_every_file_and_registers_every_plugin(tmp_path):
    for folder in PACKAGES:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    expected = {
        (package / path.relative_to(tmp_path / folder)).as_posix()
        for folder, package in zip(PACKAGES, map(Path, PACKAGES.values()), strict=True)
        for path in (tmp_path / folder).rglob("*.*")
    }
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)

    with ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        entries = ConfigParser()
        entries.read_string(wheel.read(next(n for n in wheel.namelist() if "entry_points" in n)).decode())
    plugins = {path.parent for path in map(Path, expected) if path.match("segd_plugins/*/*/__init__.py")}
    assert dict(entries["segd"]) == {folder.name: ".".join(folder.parts) for folder in plugins}
    assert {f"{folder.as_posix()}/README.md" for folder in plugins} <= expected
    assert entries["console_scripts"]["segd"] == "segd.__main__:main"
