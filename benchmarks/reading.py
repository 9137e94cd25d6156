"""Time to read a file, at one size and at ten times that size, beside pandas told the exact format.

python -m benchmarks.reading [--rows 100000]
"""

import argparse
import gzip
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from segd.files import Options, read_batch

GERMAN = "%d.%m.%Y %H:%M:%S"


class Form(NamedTuple):
    file: str
    write: Callable[[pd.DataFrame], str]
    peer: Callable[[Path], pd.DataFrame]


def as_json_lines(frame):
    records = frame.assign(time=frame.time.astype(str)).to_dict("records")
    return "".join(json.dumps(record) + "\n" for record in records)


def as_messy(frame):
    return "Plant 7\n\n" + frame[::-1].to_csv(index=False, sep=";", decimal=",", date_format=GERMAN)


def read_messy(path):
    return pd.read_csv(path, skiprows=2, sep=";", decimal=",", parse_dates=[0], date_format=GERMAN)[::-1]


FORMS = {
    "one number a line": Form(
        "bare.txt",
        lambda frame: frame.a.to_csv(index=False, header=False),
        lambda path: pd.read_csv(path, names=["a"]),
    ),
    "CSV, ISO times": Form(
        "plain.csv", lambda frame: frame.to_csv(index=False), lambda path: pd.read_csv(path, parse_dates=[0])
    ),
    "CSV of numbers": Form(
        "numbers.csv", lambda frame: frame[["a", "b", "c"]].to_csv(index=False), pd.read_csv
    ),
    "CSV, ISO times, gzipped": Form(
        "plain.csv.gz",
        lambda frame: frame.to_csv(index=False),
        lambda path: pd.read_csv(path, parse_dates=[0]),
    ),
    "title, 31.01.2024, decimal commas, newest first": Form("messy.csv", as_messy, read_messy),
    "JSON Lines": Form("points.jsonl", as_json_lines, lambda path: pd.read_json(path, lines=True)),
}


def sample(rows):
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "time": pd.date_range("2024-01-31", periods=rows, freq="10s"),
            **{name: random.normal(50, 9, rows).round(4) for name in "abc"},
            "mode": random.choice(["idle", "busy"], rows),
        }
    )


def save(form, frame, folder):
    path, data = folder / f"{len(frame)}-{form.file}", form.write(frame).encode()
    path.write_bytes(gzip.compress(data, 1) if path.suffix == ".gz" else data)
    np.testing.assert_allclose(next(iter(read(path).columns.values())), form.peer(path).a)
    return path


def read(path):
    return read_batch(str(path), Options(), lambda note: None)


def cpu_seconds(reader, path, times=1):
    start = time.process_time()
    for _ in range(times):
        reader(path)
    return (time.process_time() - start) / times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    frames = sample(arguments.rows), sample(10 * arguments.rows)
    small, large = (f"{len(frame):,} rows" for frame in frames)
    print(f"| File | {small} | {large} | pandas, {large} | Speed beside pandas |")
    print("|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, form in FORMS.items():
            short, long = (save(form, frame, Path(folder)) for frame in frames)
            # Several short reads at a time, or the best of them would merely be the luckiest.
            rounds = [
                (cpu_seconds(read, short, 3), cpu_seconds(read, long), cpu_seconds(form.peer, long))
                for _ in range(arguments.repeats)
            ]
            small, large, peer = np.min(rounds, axis=0)
            print(f"| {name} | {small:.2f} s | {large:.2f} s | {peer:.2f} s | {peer / large:.2f} |")


if __name__ == "__main__":
    main()
