"""The contract of a segmenter.

A segmenter may refuse any sample with `segd.InputError`, as long as it takes some.
"""

import reprlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from segd.arrays import Floats
from segd.files.columns import as_batch
from segd.model.errors import ConfigError, InputError, PluginError, suggest
from segd.model.missing import as_series
from segd.model.segmentation import Kind, Segmentation
from segd.model.series import Series
from segd.plugin.base import Spec
from segd.plugin.segmenter import Segmenter
from segd.testing.subjects import built, require

_N, _CHANGE, _MARGIN = 800, 480, 40
_STRONG = 30
_KINDS: tuple[Kind, ...] = get_args(Kind)


def check_segmenter(subject: type[Segmenter] | Segmenter | Spec, *, skip: Collection[str] = ()) -> None:
    """Run every check, and report all that fail.

    `skip` names checks to leave out, such as `check_any_unit` for a threshold in the user's units.
    """
    segmenter: Segmenter = built("segmenter", subject)
    checks = {check.__name__: check for check in CHECKS}
    for name in set(skip) - checks.keys():
        raise ConfigError(f"unknown check {name!r}; {suggest(name, checks)}")
    check_declaration(segmenter)  # The other checks depend on it.
    failures = []
    for name, check in checks.items():
        try:
            if name not in skip:
                check(segmenter)
        except AssertionError as error:
            failures.append(f"{name}: {error}")
    require(not failures, "\n  ".join([f"{segmenter.name} breaks the contract:", *failures]))


def check_declaration(segmenter: Segmenter) -> None:
    """It says what it takes and sees."""
    takes, sees = segmenter.takes, segmenter.sees
    require(
        takes in ("numbers", "categories", "both"), f"`takes` is {takes!r}, not numbers, categories or both"
    )
    require(sees and all(kind in _KINDS for kind in sees), f"`sees` is {sees!r}, not a tuple from {_KINDS}")


def check_valid_cuts(segmenter: Segmenter) -> None:
    """It gives rising cuts inside the series: offline and live, on several fields, at uneven times."""
    answers = [_run(segmenter, label, series) for label, series in _samples()]
    require(any(answers), "it refuses every sample")


def check_short_series(segmenter: Segmenter) -> None:
    """It copes with a handful of points."""
    for n in (2, 3, 4, 5, 9, 17, 40):
        _run(segmenter, f"{n} points", _series({"x": _changing("level")[-n:], "mode": _modes()[-n:]}))


def check_input_untouched(segmenter: Segmenter) -> None:
    """It leaves the arrays as they were. `Segmenter.run` makes a fault of anything else."""
    for label, series in _samples():
        _run(segmenter, label, series)


def check_repeatable(segmenter: Segmenter) -> None:
    """Its cuts depend on the series alone, not on chance or on what it saw before."""
    first = {label: _cuts(segmenter, label, series) for label, series in _samples()}
    for label, series in reversed(list(_samples())):
        again = _cuts(segmenter, label, series)
        require(again == first[label], f"it gave {first[label]} on {label}, and later {again}")


def check_details(segmenter: Segmenter) -> None:
    """`kinds` and `votes`, if it gives them, describe its own cuts."""
    for label, series in _samples():
        if found := _run(segmenter, label, series):
            for key in ("kinds", "votes"):
                entries = found.details.get(key, {})
                fits = isinstance(entries, dict) and entries.keys() <= set(found.cuts)
                require(fits, f"details[{key!r}] on {label} is not a dict keyed by its cuts")
            for kind in found.details.get("kinds", {}).values():
                require(kind in _KINDS, f"the kind {kind!r} on {label} is not one of {_KINDS}")


def check_quiet(segmenter: Segmenter) -> None:
    """Choosing its own number of cuts, it gives none on equal values, and hardly ever any on noise."""
    if not _chooses(segmenter):
        return
    cuts = _cuts(segmenter, "equal values", _series({"x": np.full(_N, 7.0), "mode": ["idle"] * _N}))
    require(not cuts, f"it cut equal values at {cuts}")
    noisy = 0
    for rng in map(np.random.default_rng, range(10)):
        numbers = segmenter.takes != "categories"
        noise = rng.normal(100, 5, _N) if numbers else rng.choice(["idle", "run", "fault"], _N)
        noisy += bool(_cuts(segmenter, "noise", _series(noise)))
    require(noisy <= 1, f"it cut {noisy} of 10 series of pure noise")


def check_evidence(subject: type[Segmenter] | Segmenter | Spec) -> None:
    """Its evidence is well formed, and seldom strong on noise, even where neighbouring points are alike.

    `check_segmenter` leaves this out, since a plugin may keep anything under that key of `details`.
    """
    segmenter: Segmenter = built("segmenter", subject)
    for label, series in _samples():
        _evidence(segmenter, label, series)
    for label, memory in {"noise": 0.0, "autocorrelated noise": 0.9}.items():
        strong = 0
        for seed in range(10):
            x, a, b = _noises(memory, seed)
            fields = {"x": 100 + x, "a": np.where(a > 0, "on", "off"), "b": np.where(b > 0, "hot", "cold")}
            evidence = _evidence(segmenter, label, replace(_series(fields), live=True))
            strong += max(evidence.values(), default=0) > _STRONG
        require(strong <= 1, f"it gave evidence over {_STRONG} on {strong} of 10 series of {label}")


def check_any_unit(segmenter: Segmenter) -> None:
    """Choosing its own number of cuts, it gives the same ones for `a·x + b` as for `x`."""
    if not _chooses(segmenter):
        return
    for kind in (kind for kind in _KINDS if kind == "level" or (kind in segmenter.sees and kind != "mix")):
        x = _changing(kind)
        usual = _cuts(segmenter, "x", _series(x))
        for label, other in {"x / 1e6": x / 1e6, "x * 1e6": x * 1e6, "x + 1e9": x + 1e9}.items():
            cuts = _cuts(segmenter, label, _series(other))
            require(cuts == usual or None in (cuts, usual), f"it gave {usual} on x, but {cuts} on {label}")


def check_finds_what_it_sees(segmenter: Segmenter) -> None:
    """Choosing its own number of cuts, it finds a plain change of each kind that it will vote on."""
    if not _chooses(segmenter):
        return
    for kind in segmenter.sees:
        series = _series(_modes() if kind == "mix" else _changing(kind))
        for label, each in {"offline": series, "live": replace(series, live=True)}.items():
            cuts = _cuts(segmenter, f"a change of {kind}", each)
            found = cuts is None or any(abs(cut - _CHANGE) <= _MARGIN for cut in cuts)
            require(found, f"it missed a change of {kind} at {_CHANGE} of {_N} points, {label}: {cuts}")


CHECKS: tuple[Callable[[Segmenter], None], ...] = (
    check_declaration,
    check_valid_cuts,
    check_short_series,
    check_input_untouched,
    check_repeatable,
    check_details,
    check_quiet,
    check_any_unit,
    check_finds_what_it_sees,
)


def _chooses(segmenter: Segmenter) -> bool:
    return getattr(segmenter, "k", None) is None and getattr(segmenter, "penalty", None) is None


def _run(segmenter: Segmenter, label: str, series: Series) -> Segmentation | None:
    """None stands for a refusal."""
    try:
        return segmenter.run(series)
    except InputError:
        return None
    except PluginError as error:
        raise AssertionError(f"on {label}, {error}") from error


def _cuts(segmenter: Segmenter, label: str, series: Series) -> list[int] | None:
    found = _run(segmenter, label, series)
    return found.cuts if found else None


def _evidence(segmenter: Segmenter, label: str, series: Series) -> dict[int, float]:
    if (found := _run(segmenter, label, series)) is None:
        return {}
    given = found.details.get("evidence", {})
    require(
        found.evidence or (isinstance(given, dict) and not given),
        f"it gave the evidence {reprlib.repr(given)} on {label}, "
        f"not a map from places of 1 to {found.n - 1} to finite numbers of 0 or more",
    )
    return found.evidence


def _samples() -> Iterator[tuple[str, Series]]:
    step, rng = _changing("level"), np.random.default_rng(1)
    times = 1.7e9 + np.cumsum(rng.choice([0, 0.5, 1, 30], _N))
    yield "a step", _series(step)
    yield "a live window", replace(_series({"x": step, "mode": _modes()}), live=True)
    yield "uneven and repeated times", _series({"x": step, "mode": _modes()}, times)
    yield "three fields, one constant", _series({"x": step, "y": _changing("spread"), "z": np.ones(_N)})
    yield (
        "a flat stretch beside noise",
        _series(np.where(np.arange(_N) < _CHANGE, 100.0, _changing("spread"))),
    )
    yield "flags", _series(step > 110)
    yield "negative fractions", _series(-step / 7)
    yield "categories", _series(_modes())


def _changing(kind: Kind) -> Floats:
    """Positive whole numbers, which most models can take, with one change."""
    since = np.arange(_N) - _CHANGE
    noise, after = np.random.default_rng(0).normal(0, 5, _N), since >= 0
    signal = {
        "level": 40 * after,
        "spread": 4 * noise * after,
        "trend": since * after,
        "shape": 40 * np.sin(since / np.where(after, 1.5, 4)),
    }[kind]
    return np.asarray(np.round(100 + signal + noise))


def _noises(memory: float, seed: int) -> Floats:
    """Three independent AR(1) processes."""
    x = np.random.default_rng(seed).normal(size=(_N, 3))
    for i in range(1, _N):
        x[i] += memory * x[i - 1]
    return x.T


def _modes() -> list[str]:
    usual = np.random.default_rng(2).random(_N) < 0.9
    return ["idle" if common == (i < _CHANGE) else "run" for i, common in enumerate(usual)]


def _series(x: Any, t: Floats | None = None) -> Series:
    return as_series(as_batch(x, t))[0]
