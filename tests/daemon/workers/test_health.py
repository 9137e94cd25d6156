from segd.daemon.workers.health import PluginHealth
from segd.daemon.workers.messages import Fault


def test_rests_grow_threefold_up_to_ten_minutes():
    health, now, rests = PluginHealth(timeout=10), 0.0, []
    for _ in range(10):
        health.failed(Fault("p", "raised", "a", fatal=False), now)
        rests.append(health.status(now)["p"]["retry_in"])
        now += rests[-1]
    assert rests == [0, 0, 1, 3, 9, 27, 81, 243, 600, 600]


def test_one_streams_odd_data_does_not_cost_the_others_the_plugin():
    health = PluginHealth(timeout=10)
    for now in range(0, 1000, 100):
        health.failed(Fault("p", "hung", "odd", fatal=True), now)
        assert (health.suspended("odd", now), health.suspended("other", now)) == ({"p"}, set())
        health.worked("p", "other")
    health.forget("odd")
    assert health.status(1000) == {}


def test_a_plugin_that_brings_down_a_warm_up_rests_on_every_stream():
    health = PluginHealth(timeout=10)
    health.failed(Fault("p", "crashed", None, fatal=True), 0)
    assert (health.suspended("any", 9), health.suspended("any", 10)) == ({"p"}, set())
