"""Whatever comes, in whatever order, incidents keep to their phases, and a restart changes nothing."""

import json
import random
import re

import pytest

from segd.incidents import memory, pool
from tests.incidents.rig import Rig

LIFE = re.compile(r"o[ue]*r(u[ue]*r|e[ue]*r)*")


def play(seed, crashing):
    rig, chance, now, cuts, silences = Rig(crashing), random.Random(seed), 0.0, [], {}
    hosts = chance.choice([1, 3, 12])
    for host in range(hosts):
        rig.meet(*(f"{host}/m{number}" for number in range(4)), host=f"h{host}", job=f"j{host % 4}")
    for _ in range(150):
        now += chance.choice([0, 0, 1, 3, 10, 200])
        stream, at, dice = (
            chance.choice(list(rig.streams)),
            now - chance.choice([3, 3, 3, 40, 900]),
            chance.random(),
        )
        figures = {"surprise": chance.uniform(0, 16), "size": chance.choice([-50, -10, 0, 10, 50])}
        if dice < 0.1 and stream in silences:
            rig.silence(stream, at, until=now + 1, id=silences.pop(stream))
        elif dice < 0.1:
            silences[stream] = rig.silence(stream, at)
        elif dice < 0.3 and cuts:
            stream, cut, at = chance.choice(cuts[-10:])
            rig.cut(stream, at + chance.uniform(-3, 3), id=cut, type="revised", **figures)
        elif dice < 0.5 and cuts:
            stream, cut, _ = chance.choice(cuts[-10:])
            rig.cut(stream, now, undoes=cut, **figures)
        else:
            kind = chance.choice(["confirmed", "confirmed", "routine"])
            cuts.append(
                (stream, rig.cut(stream, at, type=kind, step=chance.choice([0, 60, 600]), **figures), at)
            )
        if chance.random() < 0.5:
            rig.tick(now)
    return rig.tick(1e6)


@pytest.mark.parametrize("seed", range(8))
def test_every_life_is_well_formed_and_memory_is_bounded(seed, monkeypatch):
    monkeypatch.setattr(pool, "_KEPT", 10)
    monkeypatch.setattr(memory, "_RESOLVED_KEPT", 3)
    rig, lives = play(seed, crashing=False), {}
    for event in rig.events:
        json.dumps(event, allow_nan=False)
        lives[event["id"]] = lives.get(event["id"], "") + event["phase"][0]
    assert lives and all(LIFE.fullmatch(life) for life in lives.values()), lives
    assert [event["seq"] for event in rig.events] == sorted({event["seq"] for event in rig.events})
    assert len(rig.correlator.memory.pool.by_id) <= 11
    assert len(rig.correlator.memory.incidents) <= 3


@pytest.mark.parametrize("seed", range(4))
def test_restarts_change_no_event(seed):
    assert play(seed, crashing=True).events == play(seed, crashing=False).events
