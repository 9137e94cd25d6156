import msgpack
import pytest

from segd.config.incidents import IncidentSettings
from segd.incidents.kin import family_of, group_of
from tests.incidents.rig import Rig


@pytest.mark.parametrize(
    ("stream", "labels", "group"),
    [
        ('up{instance="a:9100"}', {"instance": "a:9100", "job": "node"}, "a"),
        ("disk.used,host=a,path=/var", {"host": "a", "path": "/var"}, "a"),
        ("prod/web-1/disk/wait", {}, "prod/web-1"),
        ("servers.web01.cpu.user", {}, "servers.web01"),
        ("kitchen/fridge/celsius", {"topic": "kitchen/fridge/celsius"}, "kitchen/fridge"),
        ("flow,site=north", {"site": "north"}, "north"),
        ("m17", {}, ""),
    ],
)
def test_a_streams_group(stream, labels, group):
    assert group_of(stream, labels, IncidentSettings().group_by) == group


def hosts(rig, count, metrics=("cpu", "load"), **labels):
    names = [f"{labels.get('job', 'host')}-{number}" for number in range(count)]
    for host in names:
        rig.meet(*(f"{metric}@{host}" for metric in metrics), instance=host, **labels)
    return names


def test_two_unrelated_hosts_stay_two_until_they_have_changed_together_before(rig):
    one, other, *_ = hosts(rig, 10, job="node")
    for at in 100, 5000:
        for host in one, other:
            rig.cut(f"cpu@{host}", at), rig.cut(f"cpu@{host}", at + 20, size=-10)
        rig.tick(at + 100)
    assert [page["labels"].get("instance") for page in rig.pages] == [one, other, None]


def test_a_label_that_few_hosts_share_ties_them(rig):
    hosts(rig, 10, job="node")
    rig.meet("latency", instance="db-2", team="shop")
    rig.meet(*(checkout := [f"errors{n}" for n in range(14)]), service="checkout", team="shop")
    rig.cut("latency", 100, size=80)
    rig.tick(103)
    for stream in checkout:
        rig.cut(stream, 105, surprise=16)
    assert rig.tick(108).phases == ["opened"]
    assert rig.last["summary"] == "db-2 latency rose 9× at 08:33 UTC, then 14 streams of checkout followed"
    assert rig.last["labels"] == {"team": "shop"}


@pytest.mark.parametrize("surprise", [5, 12])
def test_a_cause_that_a_thousand_hosts_share_is_one_page(surprise):
    rig = Rig()
    for number, host in enumerate(hosts(rig, 1000, job="web")):
        rig.cut(f"cpu@{host}", 100 + number / 1000, surprise)
        if number < 10:
            rig.tick(103)
    assert rig.tick(110).phases == ["opened"]
    assert (rig.last["count"], rig.last["labels"]) == (1000, {"job": "web"})


def test_a_cause_that_rolls_through_a_fleet_is_one_incident(rig):
    for number, host in enumerate(hosts(rig, 400)):
        rig.cut(f"cpu@{host}", 100 + number / 10)
        if number % 20 == 19:
            rig.tick(103 + number / 10)
    assert (rig.phases.count("opened"), rig.last["count"]) == (1, 400)


def test_a_fleets_usual_stir_does_not_keep_a_crowd_open_for_the_next_trouble_to_hide_in(rig):
    fleet = hosts(rig, 300)
    for host in fleet[:100]:
        rig.cut(f"cpu@{host}", 100)
    for number, host in enumerate(fleet[100:200]):
        rig.tick(103 + 8 * number).cut(f"load@{host}", 108 + 8 * number, surprise=4.5)
    assert rig.tick(905).phases == ["opened", "resolved"]
    for host in fleet[200:240]:
        rig.cut(f"cpu@{host}", 906)
    assert rig.tick(910).phases == ["opened", "resolved", "opened"]


def test_incidents_that_turn_out_to_be_one_are_merged(rig):
    for number, host in enumerate(hosts(rig, 6)):
        rig.cut(f"cpu@{host}", 100 + 2 * number)
        rig.tick(110 + 2 * number)
    merged = [event for event in rig.events if event["resolution"] == "merged"]
    assert len(merged) == len(rig.pages) - 1 > 0
    assert (rig.last["id"], rig.last["count"]) == (rig.pages[0]["id"], 6)


def test_a_late_stream_joins_and_may_turn_out_to_be_the_origin(rig):
    rig.cut("a", 100)
    rig.tick(150).cut("late", 95)
    assert (rig.tick(151).phases, rig.ranked) == (["opened"], ["late", "a"])


def test_history_that_comes_stream_by_stream_makes_the_same_incidents(rig):
    for stream in "abc":
        for at in 100, 3000:
            rig.cut(stream, at), rig.cut(stream, at + 10, size=-10)
        rig.tick(5000)
    latest = {event["id"]: (event["phase"], event["count"]) for event in rig.events}
    assert list(latest.values()) == [("resolved", 3)] * 2


def test_a_silent_host_is_one_incident_and_one_silent_series_is_none(rig):
    rig.meet(*(streams := [f"metric{n}" for n in range(900)]), instance="db-2")
    rig.silence(streams[0], 10)
    assert not rig.tick(20).events
    silences = {stream: rig.silence(stream, 100) for stream in streams[1:]}
    assert rig.tick(110).last["summary"] == "899 streams of db-2 went silent at 08:33 UTC"
    for stream, silence in silences.items():
        rig.silence(stream, 100, until=130, id=silence)
    assert (rig.tick(150).phases, rig.last["resolution"]) == (["opened", "resolved"], "recovered")


def test_a_histogram_counts_and_is_listed_once(rig):
    parts = [f'wait_bucket{{job="a",le="{n}"}}' for n in range(12)] + [
        'wait_sum{job="a"}',
        'wait_count{job="a"}',
    ]
    assert len(set(map(family_of, parts))) == 1
    rig.meet(*parts, "cpu", job="a")
    for stream in parts:
        rig.cut(stream, 100, surprise=5)
    assert not rig.tick(103).events
    rig.cut("cpu", 101, surprise=15)
    assert [each["folded"] for each in rig.tick(104).last["streams"]] == [13, 0]


def test_ten_thousand_streams_make_few_small_events_that_show_every_job():
    rig = Rig()
    for number in range(10_000):
        rig.meet(f"s{number}", instance=f"host-{number // 10}", job="web" if number < 9999 else "db")
    for number in range(10_000):
        rig.cut(f"s{number}", 100, surprise=12 - number / 10_000)
        if number % 20 == 0:
            rig.events += rig.correlator.advance()
    assert (rig.tick(103).phases, rig.last["count"]) == (["opened"], 10_000)
    assert len(rig.events) < 40
    assert max(len(msgpack.packb(event)) for event in rig.events) < 8000
    assert rig.ranked[-1] == "s9999"


def test_a_slow_cascade_over_fast_streams_is_one_incident(rig):
    seconds = [*range(0, 100, 9), 140, 200]
    for second in seconds:
        rig.cut(f"m{second}", second / 60, surprise=8, step=1)
        rig.tick((second + 3) / 60)
    assert (len({event["id"] for event in rig.events}), rig.last["count"]) == (1, len(seconds))
