import pytest

from tests.incidents.rig import START, STEP, Rig


def test_a_recovery_resolves_and_does_not_page(rig):
    rise = rig.cut("db-2/latency", 100, size=80)
    rig.tick(103)
    assert rig.last["summary"] == "db-2/latency rose 9× at 08:33 UTC"
    rig.cut("db-2/latency", 130, size=-80, undoes=rise)
    assert rig.tick(133).phases == ["opened"]
    assert rig.tick(140).phases == ["opened", "resolved"]
    assert rig.last["resolution"] == "recovered"
    assert rig.last["summary"].startswith("Back to normal after 30 min: ")


def test_a_stream_may_come_back_in_stages(rig):
    for at, size in (100, 10), (110, -5), (120, -4.5):
        rig.cut("a", at, size=size)
        assert rig.tick(at + 9).phases == (["opened"] if at < 120 else ["opened", "resolved"])


def test_a_recovery_may_show_only_when_its_cut_is_revised(rig):
    rig.cut("a", 100)
    fall = rig.tick(103).cut("a", 110, size=-4)
    rig.tick(113).cut("a", 110, size=-10, id=fall, type="revised")
    assert (rig.tick(130).phases, rig.last["resolution"]) == (["opened", "resolved"], "recovered")


def test_it_is_not_over_while_a_stream_is_still_away(rig):
    for stream in "abc":
        rig.cut(stream, 100)
    rig.tick(103)
    for stream in "ab":
        rig.cut(stream, 110, size=-10)
    assert rig.tick(150).phases == ["opened"]
    assert [each["back"] for each in rig.last["streams"]] == [True, True, False]


def test_a_lasting_change_becomes_the_new_normal_and_its_end_is_no_page(rig):
    rig.cut("a", 100)
    assert rig.tick(219).phases == ["opened"]
    assert (rig.tick(300).last["resolution"], rig.last["seen_t"]) == ("new_normal", START + 223 * STEP)
    assert rig.last["summary"].startswith("Not back after 2 h, so this is taken as the new normal")
    rig.cut("a", 400, size=-10)
    assert rig.tick(500).phases == ["opened", "resolved"]


def test_to_leave_a_level_that_held_for_days_is_news(rig):
    rise = rig.cut("a", 100)
    rig.tick(1000).cut("a", 9000, size=-10, undoes=rise)
    assert len(rig.tick(9003).pages) == 2


def test_the_times_can_be_set():
    rig = Rig(new_normal_after="10m", resolve_after="1h")
    rig.cut("x/a", 100)
    assert rig.tick(113).last["resolution"] == "new_normal"
    rig.cut("y/a", 200), rig.cut("y/a", 205, size=-10)
    assert [rig.tick(at).last["resolution"] for at in (264, 265)] == [None, "recovered"]


@pytest.mark.parametrize(("on", "off"), [(3, 3), (10, 30), (30, 100)])
def test_flapping_is_one_incident_and_one_page(rig, on, off):
    for start in range(100, 100 + 20 * (on + off), on + off):
        rig.tick(start).cut("a", start, type="confirmed" if start < 300 else "routine")
        rig.tick(start + on).cut("a", start + on, size=-10)
    rig.tick(10_000)
    assert len(rig.pages) == len({event["id"] for event in rig.events}) == 1
    assert rig.phases.count("resolved") <= 2
    assert rig.last["resolution"] == "recovered"


def test_a_relapse_that_stays_pages_again(rig):
    rig.cut("a", 100), rig.cut("a", 110, size=-10)
    rig.tick(120).cut("a", 130)
    assert rig.tick(140).phases == ["opened", "resolved"]
    assert rig.tick(170).phases == ["opened", "resolved", "escalated"]


def test_it_escalates_only_when_it_gets_much_worse(rig):
    rig.cut("a", 100)
    rig.tick(103).cut("a", 140, surprise=11, size=8)
    rig.tick(143).cut("a", 180, surprise=16, size=100)
    assert rig.phases == ["opened"]
    assert rig.tick(183).phases == ["opened", "escalated"]
    assert rig.tick(200).last["pages"] == 2


def test_followers_of_the_first_wave_raise_the_severity_without_a_page(rig):
    rig.cut("origin", 100, surprise=8)
    assert rig.tick(103).last["severity"] == "warning"
    for number in range(30):
        rig.cut(f"follower{number}", 105, surprise=15)
    assert (rig.tick(108).last["severity"], rig.phases) == ("critical", ["opened"])


def test_a_revised_cut_can_open_one(rig):
    cut = rig.cut("a", 100, surprise=4)
    assert not rig.tick(103).events
    rig.cut("a", 100, surprise=12, id=cut, type="revised")
    assert rig.tick(110).phases == ["opened"]


def test_it_names_an_earlier_one_that_looked_the_same(rig):
    for at, streams in (100, "abc"), (2000, "xyz"), (4000, "abc"):
        for stream in streams:
            rig.cut(stream, at), rig.cut(stream, at + 10, size=-10)
        rig.tick(at + 100)
    first, second, third = rig.pages
    assert (second["like"], third["like"]) == (None, first["id"])
    assert f"It looks like incident {first['id']} of 2025-12-21 08:33 UTC" in third["summary"]


def test_one_that_a_person_resolved_stays_resolved():
    rig = Rig()
    rig.cut("a", 100)
    event = rig.correlator.resolve(rig.tick(103).last["id"], "Resolved by Ann")
    assert (event["phase"], event["resolution"]) == ("resolved", "manual")
    rig.cut("a", 110, size=-10)
    assert len(rig.tick(1000).events) == 1
