import json

import pytest

import segd
from segd.engine.track.stays import Stay, Stays
from segd.model.cut import Mode
from segd.wire import pack, unpack
from tests.harness import Daemon, steps

BORN = 1_700_000_000


def spent(stays, latest):
    return {each["id"]: (each["seconds"], each["visits"]) for each in stays.describe(0, latest)["modes"]}


def test_time_adds_up_over_many_stays_and_a_restart():
    stays = Stays()
    assert spent(stays, 5) == {0: (5, 1)}
    for visit in range(1, 41):
        stays.note(Stay(40 * (visit // 2) + 10 * (visit % 2), visit % 2, f"cut-{visit}"), 0)
        stays = Stays(unpack(pack(stays.saved())))
    assert spent(stays, 810) == {0: (210, 21), 1: (600, 20)}


def test_a_cut_may_move_change_its_mode_or_be_found_late():
    stays = Stays()
    for stay in [Stay(10, 1, "a"), Stay(50, 2, "b"), Stay(52, 0, "b"), Stay(30, 3, "c")]:
        stays.note(stay, 0)
    assert spent(stays, 60) == {0: (18, 2), 1: (20, 1), 3: (22, 1)}


def test_a_stream_that_never_comes_back_keeps_only_so_many_modes_and_those_with_names():
    stays = Stays()
    stays.name(0, "new")
    for mode in range(1, 300):
        stays.note(Stay(mode, mode, str(mode)), 0)
    assert len(known := spent(stays, 300)) <= 72 and 0 in known


def test_words_only_where_a_mode_has_a_name():
    stays = Stays()
    stays.note(Stay(10, 1, "a"), 0)
    stays.name(0, " at\nrest ")
    assert stays.in_words("a", 10, Mode(1, True)) == "; went from at rest to a mode not seen before"
    assert stays.in_words("b", 20, Mode(0, False)) == "; went from mode 1 to at rest"
    assert stays.in_words("b", 20, Mode(2, True)) == ""
    with pytest.raises(segd.Refused, match="there is no mode 7; the stream has 0, 1"):
        stays.name(7, "x")


@pytest.mark.slow
def test_a_named_mode_outlives_a_crash_and_is_used_in_sentences(tmp_path):
    x = steps(2, 40, 2, 75, length=200)

    def send(start, stop):
        daemon.ingest(
            {"stream": "pump", "t": [BORN + 60 * i for i in range(start, stop)], "values": x[start:stop]}
        )
        daemon.flush()

    with Daemon(tmp_path, http=None) as daemon:
        send(0, 600)
        assert "named mode 0 of pump 'idle'" in daemon.run("name", "pump", "0", "idle").stdout
        assert "there is no mode 9" in daemon.run("name", "pump", "9", "x").stderr
        daemon.kill()
        daemon.start()
        send(600, 800)
        last = daemon.events(type="confirmed")[-1]
        assert last["summary"].endswith("; went from idle to a mode not seen before")
        found = json.loads(daemon.run("modes", "pump", "--json").stdout)
        assert found["mode"] == {"id": 2, "name": None, "since": BORN + 36_000}
        assert [(each["name"], each["seconds"]) for each in found["modes"]] == [
            ("idle", 24_000),
            (None, 12_000),
            (None, 11_940),
        ]
        assert daemon.run("modes", "pump").stdout.splitlines()[1].split()[:5] == [
            "0",
            "idle",
            "6.7",
            "h",
            "50%",
        ]
