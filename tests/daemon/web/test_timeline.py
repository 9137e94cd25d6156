"""What the dashboard's charts are drawn from."""

import numpy as np
import pytest

from tests.harness import steps, wait_for

DAY = 86400


def timeline(http, name, **query):
    return http.get("/api/v1/timeline", params={"name": name, **query}).raise_for_status().json()


def send(daemon, stream, values, start, step=1, **more):
    length = len(next(iter(values.values())) if isinstance(values, dict) else values)
    daemon.ingest(
        {"stream": stream, "t": (start + step * np.arange(length)).tolist(), "values": values, **more}
    )
    daemon.flush()


def outside(panel):
    mean, low, high = (np.array(panel[key], float) for key in ("mean", "low", "high"))
    return ~((low <= mean) & (mean <= high))


def test_the_band_stays_where_the_stream_was_expected(daemon, http):
    send(daemon, "band/step", steps(50, 70, 50, length=300), start=1.6e9)
    (panel,) = timeline(http, "band/step")["panels"]
    away = outside(panel)
    assert away[300:600].all() and away.mean() < 0.35
    (inside,) = timeline(http, "band/step", **{"from": 1.6e9 + 400, "to": 1.6e9 + 500})["panels"]
    assert inside["high"] == pytest.approx([53] * len(inside["t"]), abs=0.6)


@pytest.mark.slow
def test_the_band_follows_the_day_that_the_detector_has_learnt(daemon, http):
    t = np.arange(0, 5 * DAY, 300)
    x = 100 + 30 * np.sin(2 * np.pi * t / DAY) + np.random.default_rng(0).normal(size=len(t))
    send(daemon, "band/day", x.tolist()[:288], start=1.6e9, step=300)
    assert timeline(http, "band/day")["about"]["learning"] == {"period": DAY, "until": 1.6e9 + 2 * DAY}
    send(daemon, "band/day", x.tolist()[288:], start=1.6e9 + DAY, step=300)
    wait_for(lambda: "low" in timeline(http, "band/day")["panels"][0], timeout=120)
    drawn = timeline(http, "band/day", last="2d")
    (panel,) = drawn["panels"]
    assert outside(panel).mean() < 0.03 and np.median(np.subtract(panel["high"], panel["low"])) < 9
    assert drawn["about"]["learning"]["period"] == 7 * DAY


def test_a_cut_is_shown_with_its_marks_after_its_stream_is_gone(daemon, http):
    start = 1.61e9
    send(
        daemon, "gone/x", steps(5, 25, length=300) + steps(25, length=3000, seed=1), start, labels={"a": "b"}
    )
    (cut,) = daemon.events(type="confirmed", stream="gone/x")
    for labels in {"a": "b"}, {"a": "c"}:
        http.post("/api/v1/notes", json={"text": labels["a"], "t": start + 290, "labels": labels})
        http.post("/api/v1/mutes", json={"start": start, "end": start + 250, "labels": labels})
    http.post("/api/v1/stream/forget", json={"stream": "gone/x"})
    drawn = timeline(http, "gone/x", cut=cut["id"])
    assert drawn["about"] is None and drawn["span"] == [start + 180, start + 420]
    assert ([each["id"] for each in drawn["cuts"]], len(drawn["mutes"])) == ([cut["id"]], 1)
    assert [note["text"] for note in drawn["notes"]] == ["b"] and len(drawn["panels"][0]["t"]) > 240


def test_the_fields_and_categories_that_changed_are_the_ones_drawn(daemon, http):
    random, codes = np.random.default_rng(0), [str(code) for code in range(200, 211)]
    fields = {f"f{n:02}": steps(0, 8 * (n > 17), length=400, seed=n) for n in range(1, 20)}
    send(daemon, "telling/wide", fields, start=1.62e9)
    drawn = timeline(http, "telling/wide")
    assert (
        sorted(panel["field"] for panel in drawn["panels"][:2]) == sorted(drawn["changed"]) == ["f18", "f19"]
    )

    surge = [*random.choice(codes, 1900), *random.choice([*codes, *["503"] * 11], 100)]
    send(daemon, "telling/codes", {"code": list(map(str, surge))}, start=1.62e9)
    for path in "timeline", "chart":
        (panel,) = http.get(f"/api/v1/{path}?name=telling/codes").json()["panels"]
        assert {"503", None} < {layer["category"] for layer in panel["shares"]}


def test_a_batch_without_times_is_drawn_by_number(daemon, http):
    daemon.ingest({"stream": "untimed/x", "values": steps(0, 9, length=200)})
    daemon.flush()
    drawn = timeline(http, "untimed/x")
    assert (drawn["axis"], drawn["span"], [cut["t"] for cut in drawn["cuts"]]) == ("index", [0, 399], [200])
    assert timeline(http, "untimed/x", **{"from": 10, "to": 19})["panels"][0]["t"] == list(range(10, 20))


def test_what_else_changed_is_ranked_and_has_what_pages_nobody(daemon, http):
    start = 1.63e9
    send(daemon, "else-1/large", steps(10, 90, length=200), start, labels={"team": "x"})
    send(daemon, "else-2/small", steps(10, 14, length=200), start, labels={"team": "y"})
    send(daemon, "else-3/slight", [100] * 200 + [101] * 200, start)
    send(daemon, "else-4/later", steps(10, 90, length=200), start + 1000)

    def changed(**query):
        reply = http.get("/api/v1/changes", params={"from": start + 150, "to": start + 250, **query}).json()
        return [(each["stream"][7:], each["state"]) for each in reply["changes"]], reply["more"]

    assert changed() == ([("large", "confirmed"), ("small", "confirmed"), ("slight", "routine")], False)
    assert changed(limit=1) == ([("large", "confirmed")], True)
    assert changed(label="team=y") == ([("small", "confirmed")], False)


def test_streams_are_grouped_by_a_label_and_an_exact_name_comes_first(daemon, http):
    for name, site in ("fleet/pump-123", "north"), ("fleet/pump-12", "north"), ("fleet/pump-121", "south"):
        values = steps(0, 9 * name.endswith("3"), length=100)
        send(daemon, name, values, 1.64e9, labels={"site": site})
    wait_for(lambda: http.get("/api/v1/streams?q=fleet/pump-12").json()["total"] == 3)
    found = http.get("/api/v1/streams?q=fleet/pump-12&group=site").json()
    assert (found["streams"][0]["stream"], found["label_names"]) == ("fleet/pump-12", ["site"])
    assert [(group["value"], group["total"]) for group in found["groups"]] == [("north", 2), ("south", 1)]


@pytest.mark.parametrize("values", [[], [1.0], [3.0] * 50, [None] * 5, [1e300, -1e300] * 20, ["a"]])
@pytest.mark.parametrize("span", [{}, {"last": "all"}, {"from": 5, "to": 5}, {"from": 1e7, "to": 2e7}])
def test_any_stream_can_be_drawn_over_any_span(daemon, http, values, span):
    name = f"odd/{values[:1]}"
    daemon.ingest({"stream": name, "t": list(range(len(values) or 1)), "values": {"x": values or [None]}})
    start, stop = timeline(http, name, **span)["span"]
    assert start < stop
