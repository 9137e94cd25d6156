"""Each check of `segd.testing` catches the fault that it is named for."""

import itertools

import numpy as np
import pytest

import segd
from segd import testing
from segd.testing import segmenters


class Sound(segd.Segmenter):
    name = "sound"

    def segment(self, series):
        x = series.standardised[:, 0]
        left = np.arange(1, len(x))
        gains = np.cumsum(x)[:-1] ** 2 * len(x) / (left * (len(x) - left))
        return [int(gains.argmax()) + 1] if gains.max() > 25 else []


def sound_cuts(series):
    return Sound().segment(series)


def doing(segment, **attributes):
    namespace = {"segment": lambda _, series: segment(series), "__module__": __name__, **attributes}
    return type("Faulty", (Sound,), namespace)


def refuse(series):
    raise segd.InputError("not this")


def centre_in_place(series):
    series.values[:] -= series.values.mean()
    return sound_cuts(series)


def with_details(details):
    return doing(lambda series: segd.Segmentation(cuts := sound_cuts(series), len(series), details(cuts)))


calls = itertools.count()
FAULTS = [
    ("check_declaration", "`takes` is 'text'", doing(sound_cuts, takes="text")),
    ("check_declaration", "`sees` is 'level'", doing(sound_cuts, sees=property(lambda _: "level"))),
    ("check_valid_cuts", "not rising cuts", doing(lambda series: [*sound_cuts(series), len(series)])),
    ("check_valid_cuts", "not a list of integers", doing(lambda series: [len(series) / 2])),
    ("check_valid_cuts", "refuses every sample", doing(refuse)),
    ("check_valid_cuts", "on a live window", doing(lambda series: None if series.live else [])),
    ("check_valid_cuts", "on three fields", doing(lambda series: series.values.reshape(len(series))[:0])),
    ("check_short_series", "on 2 points.*IndexError", doing(lambda series: [int(series.t[20])])),
    ("check_input_untouched", "wrote to series.values", doing(centre_in_place)),
    ("check_repeatable", "and later", doing(lambda series: [1 + next(calls) % (len(series) - 1)])),
    ("check_details", "keyed by its cuts", with_details(lambda cuts: {"votes": {0: []}})),
    ("check_details", "the kind 'step'", with_details(lambda cuts: {"kinds": dict.fromkeys(cuts, "step")})),
    ("check_quiet", "cut equal values", doing(lambda series: [1])),
    ("check_quiet", "10 of 10", doing(lambda series: [1] if np.ptp(series.values) else [])),
    (
        "check_any_unit",
        r"on x / 1e6",
        doing(lambda series: sound_cuts(series) * int(np.ptp(series.values) > 1)),
    ),
    ("check_finds_what_it_sees", "change of level", doing(lambda series: [])),
    ("check_finds_what_it_sees", "of shape", doing(sound_cuts, sees=property(lambda _: ("level", "shape")))),
]


@pytest.mark.parametrize(("check", "reason", "faulty"), FAULTS, ids=[reason for _, reason, _ in FAULTS])
def test_a_fault_fails_its_check(check, reason, faulty):
    with pytest.raises(AssertionError, match=reason):
        getattr(segmenters, check)(faulty())
    with pytest.raises(AssertionError, match=reason):
        testing.check_segmenter(faulty)


@pytest.mark.parametrize(
    ("evidence", "reason"), [({1: 31}, "over 30 on 10 of 10"), ("plain to see", "not a map from places")]
)
def test_evidence_is_checked_only_on_request(evidence, reason):
    plugin = with_details(lambda _: {"evidence": evidence})
    testing.check_segmenter(plugin)
    with pytest.raises(AssertionError, match=reason):
        testing.check_evidence(plugin)


def test_every_check_is_seen_to_fail():
    assert {check for check, _, _ in FAULTS} == {check.__name__ for check in segmenters.CHECKS}


@pytest.mark.parametrize("subject", [Sound, Sound(), "dp", {"name": "dp", "k": 3}], ids=repr)
def test_takes_a_class_an_instance_or_a_spec(subject):
    testing.check_segmenter(subject)


def test_reports_every_failure_but_those_skipped():
    with pytest.raises(AssertionError) as raised:
        testing.check_segmenter(doing(lambda series: [1]))
    failed = [line.split(":")[0].strip() for line in str(raised.value).splitlines()[1:]]
    assert failed == ["check_quiet", "check_finds_what_it_sees"]
    testing.check_segmenter(doing(lambda series: [1]), skip=failed)


def test_a_plugin_needs_a_name():
    with pytest.raises(AssertionError, match="needs a `name`"):
        testing.check_segmenter(doing(sound_cuts, name=""))


def test_a_misspelt_skip_is_refused():
    with pytest.raises(segd.ConfigError, match="did you mean 'check_quiet'"):
        testing.check_segmenter(Sound, skip=["check_quite"])
