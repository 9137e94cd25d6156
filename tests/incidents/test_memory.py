"""What is remembered of spikes, and of streams that have expired."""

from segd.incidents import memory

EVERY = 10  # Steps between two pods.


def churn(rig, pods, surprise):
    """Each pod changes once, and expires when the third after it comes."""
    for pod in pods:
        rig.cut(f"shop/pod-{pod}/cpu", EVERY * pod, surprise=surprise)
        if pod >= 3:
            rig.expire(f"shop/pod-{pod - 3}/cpu")
        rig.tick(EVERY * pod + 3)
    return sum(data != b"\xc0" for data in rig.rows.values())


def test_their_changes_are_forgotten_once_no_new_one_is_compared_with_them(rig):
    assert churn(rig, range(60), surprise=4.1) == churn(rig, range(60, 80), surprise=4.1) > 50


def test_an_incident_that_they_keep_open_stops_growing_and_keeps_its_origin(rig, monkeypatch):
    monkeypatch.setattr(memory, "_FIRST_MEMBERS", 2)
    rig.meet(*(f"bank-{host}/cpu" for host in range(20)))  # So that the shop's name is a tie.
    for host in range(2):
        rig.cut(f"shop/host-{host}/cpu", -EVERY, surprise=90.0)
    rig.tick(-1)
    for host in range(2):
        rig.expire(f"shop/host-{host}/cpu")
    assert churn(rig, range(60), surprise=12.0) == churn(rig, range(60, 80), surprise=12.0)
    (incident,) = rig.correlator.memory.incidents.values()
    assert len(incident.groups) == len(incident.members) < 60
    assert rig.phases == ["opened"] and rig.ranked[0].startswith("shop/host-")


def test_spikes_that_came_to_nothing_do_not_pile_up(rig):
    for at in range(0, 4000, 200):
        for metric in ("cpu", "load", "disk"):
            rig.cut(f"db-1/{metric}", at, surprise=4.0, type="spike", kind="spike")
        rig.tick(at + 3)
    assert not rig.events and len(rig.correlator.memory.pool.by_id) == 3 * 3
