import random

import pytest

from tests.incidents.rig import Rig


@pytest.mark.parametrize(("streams", "surprise", "pages"), [(1, 5, 0), (2, 5, 0), (12, 5, 1), (1, 14, 1)])
def test_many_mild_surprises_open_one_and_so_does_a_single_large_one(rig, streams, surprise, pages):
    rig.meet(*(f"m{number}" for number in range(20)))
    for number in range(streams):
        rig.cut(f"m{number}", 100, surprise)
    assert len(rig.tick(103).pages) == pages


def test_a_surge_that_has_passed_pages_though_its_streams_are_examined_in_turn(rig):
    rig.meet(*(f"m{number}" for number in range(20)))
    for number in range(12):
        cut = rig.cut(f"m{number}", 100, 5)
        rig.cut(f"m{number}", 100, 3, id=cut, type="revised")
    assert len(rig.tick(103).pages) == 1


def test_routine_cuts_open_nothing(rig):
    rig.cut("a", 100, surprise=30, type="routine")
    assert not rig.tick(103).events


def restless(streams, days, seed):
    """Each stream makes an excursion every other day, with a surprise that has a long tail."""
    rig, chance = Rig(), random.Random(seed)
    rig.meet(*(f"m{number}" for number in range(streams)))
    for at in sorted(chance.uniform(0, days * 1440) for _ in range(streams * days // 2)):
        stream = f"m{chance.randrange(streams)}"
        rig.cut(stream, at, 5 + chance.expovariate(1 / 1.7)), rig.cut(stream, at + 5, size=-10)
        rig.tick(at + 3)
    return rig


@pytest.mark.slow
def test_a_host_with_a_thousand_series_pages_no_more_than_one_with_twenty():
    few, many = (sum(len(restless(streams, 14, seed).pages) for seed in range(2)) for streams in (20, 1000))
    assert many <= few


def test_a_restless_host_still_pages_for_real_trouble_and_names_its_origin():
    rig = restless(1000, 1, seed=0)
    rig.tick(1439).cut("disk", 1440, surprise=14)
    for number in range(15):
        rig.cut(f"follower{number}", 1443, surprise=15)
    assert rig.tick(1446).pages[-1]["streams"][0]["stream"] == "disk"


def two_troubles(first, second):
    """On a restless host that is read each second."""
    rig = Rig()
    rig.meet(*(f"m{number}" for number in range(100)))
    for at in range(0, 600, 7):
        rig.cut(f"m{at % 5}", at / 60, surprise=6, size=1 + at, step=1)
        if at in (first, second):
            for number in range(10):
                rig.cut(f"m{(29 if at == first else 49) + number}", at / 60, surprise=9, step=1)
            rig.cut("m99", at / 60, surprise=9, step=1)
        rig.tick((at + 3) / 60)
    return rig


def test_an_open_incident_does_not_swallow_a_restless_hosts_next_trouble():
    pages = two_troubles(294, 497).pages
    assert [(page["phase"], page["count"] > 10) for page in pages[-2:]] == [("opened", True)] * 2


def test_trouble_within_a_minute_of_a_hosts_page_joins_that_incident():
    rig = two_troubles(294, 343)
    [page] = [page for page in rig.pages if page["count"] > 10]
    assert max(event["count"] for event in rig.events if event["id"] == page["id"]) > page["count"]


def test_a_surge_amid_slight_moves_raises_a_hosts_bar_only_once():
    rig = Rig()
    rig.meet(*(f"m{number}" for number in range(100)))
    for at in range(0, 400, 7):
        rig.cut(f"m{at % 5}", at / 60, surprise=4.5, size=1 + at, step=1)
        for number in range(4 if at in (294, 301) else 0):
            rig.cut(f"m{at // 7 * 4 - 150 + number}", 5, surprise=9, step=1)
        rig.tick((at + 3) / 60)
    (peaks,) = rig.correlator.memory.scales.peaks.values()
    assert sum(weight > 10 for _, weight in peaks) == 1
