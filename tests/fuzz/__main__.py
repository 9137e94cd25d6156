"""Fuzzes the parsers with atheris, one process a target. `make fuzz` runs this.

An input that crashes a target, takes 10 s or needs 2 GB is saved in FOLDER/TARGET. Make a test of it.
"""

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
# numba cannot compile instrumented code, so the engine's kernels give no coverage.
COVERED = (
    "segd/wire",
    "segd/files",
    "segd/config",
    "segd/model",
    "segd/plugin",
    "segd/daemon/actions",
    "plugins/sources",
)


def _uncovered():
    for file in [*ROOT.glob("segd/**/*.py"), *ROOT.glob("plugins/**/*.py")]:
        path = file.relative_to(ROOT).with_suffix("").as_posix()
        if not path.startswith(COVERED) and path != "segd/__init__":
            yield path.replace("plugins/", "segd_plugins/").replace("/", ".").removesuffix(".__init__")


def fuzz(name, folder, seconds):
    import atheris

    with atheris.instrument_imports(include=["segd", "segd_plugins"], exclude=list(_uncovered())):
        from tests.fuzz.seeds import SEEDS
        from tests.fuzz.targets import TARGETS

        (corpus := folder / name / "corpus").mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(SEEDS[name]):
            TARGETS[name](seed)  # Imports and compiles what it needs, before the clock runs.
            (corpus / f"seed-{number}").write_bytes(seed)
    limits = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=2048", "-max_len=8192"]
    output = [f"-artifact_prefix={corpus.parent}/", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup([name, str(corpus), *limits, *output], atheris.instrument_func(TARGETS[name]))
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="default: all")
    parser.add_argument("--seconds", type=int, default=600, help="for each target")
    parser.add_argument("--folder", type=Path, default=ROOT / "build/fuzz")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if asked.here:
        fuzz(*asked.targets, asked.folder, asked.seconds)
    from tests.fuzz.targets import TARGETS

    if unknown := set(asked.targets) - TARGETS.keys():
        parser.error(f"there is no target {min(unknown)}; choose from {', '.join(TARGETS)}")
    failed = False
    for name in asked.targets or TARGETS:
        options = "--seconds", str(asked.seconds), "--folder", asked.folder
        command = [sys.executable, "-m", "tests.fuzz", "--here", name, *options]
        run = subprocess.run(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        )
        lines = run.stdout.splitlines()
        inputs = next((line.split()[-1] for line in lines if "number_of_executed_units" in line), "?")
        print(f"{name}: {'FAILED' if run.returncode else 'ok'} after {inputs} inputs", flush=True)
        if run.returncode:
            failed = True
            print(*lines[-40:], sep="\n", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
