"""The dashboard in Chromium, on a desktop and on a phone."""

import re
import time
from itertools import pairwise
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.harness import steps, wait_for
from tests.peers import MARKUP, serving

slow = pytest.mark.slow


@pytest.fixture
def shared_daemon(own_daemon):
    return own_daemon


def send(daemon, stream, values, end=None, step=1, **labels):
    """Returns the time of the first point."""
    length = len(next(iter(values.values())) if isinstance(values, dict) else values)
    t = (end or time.time()) - step * np.arange(length, 0, -1)
    daemon.ingest({"stream": stream, "t": t.tolist(), "values": values, "labels": labels})
    daemon.flush()
    return t[0]


def press(page, text):
    page.get_by_role("button", name=text, exact=True).last.click()


def place(page, selector):
    """How far across the first plot something is drawn."""
    plot, mark = (page.locator(each).first.bounding_box() for each in (".plot", selector))
    return (mark["x"] + mark["width"] / 2 - plot["x"]) / plot["width"]


def span_of(page, *keys):
    address = parse_qs(urlsplit(page.url).fragment)
    return [float(address[key][0]) for key in keys or ("from", "to") if key in address]


def drag(page, screen, *fingers):
    """Each finger goes from one share of the plot's width to another."""
    page.locator(".plot").first.scroll_into_view_if_needed()
    box, before = page.locator(".plot").first.bounding_box(), page.url
    paths = [np.linspace(*finger, 5) * box["width"] + box["x"] for finger in fingers]
    y = box["y"] + box["height"] / 2
    if screen == "desktop":
        page.mouse.move(paths[0][0], y)
        page.mouse.down()
        page.mouse.move(paths[0][-1], y, steps=4)
        page.mouse.up()
    else:
        session = page.context.new_cdp_session(page)
        for step, kind in enumerate(["touchStart", *["touchMove"] * 4]):
            points = [{"x": path[step], "y": y, "id": number} for number, path in enumerate(paths)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(page).not_to_have_url(before)


def test_from_the_page_to_the_answer(daemon, page, screen, receiver):
    host = f"paged-{screen}-1"
    rule = {"send": "incidents", "labels": {"host": host}, "sink": {"name": "webhook", "url": receiver.url}}
    assert daemon.reload(alerts=[rule], http_token="hunter2")
    daemon.request(
        "act", action="note", form={"text": MARKUP, "t": "170s", "labels": {"host": host}, "by": "ci"}
    )
    now = time.time()
    for name, length in ("disk", 150), ("api", 158):
        send(daemon, f"{host}/{name}", steps(10, 60, length=length, seed=length)[:300], now, host=host)

    page.goto(receiver.wait(1)[0].json["link"])
    expect(page.locator("h1")).to_contain_text(f"It follows “{MARKUP}”")
    expect(page.locator(".member .name")).to_have_text([f"{host}/disk", f"{host}/api"])
    expect(page.locator(".member .onset")).to_have_text([re.compile(r"GMT\+5:30"), "+8 s"])
    first, second = (mark.bounding_box()["x"] for mark in page.locator(".member .mark.chosen").all())
    assert first < second and page.locator(".member .plot").first.bounding_box()["y"] < 740
    expect(page.locator(".flag.note")).to_have_text(MARKUP)

    press(page, "Acknowledge")
    expect(page.locator("#life")).to_contain_text("by anyone")
    page.click(".brand")
    page.locator("#open a", has_text=host).get_by_text("anyone is on it").click()
    press(page, "Resolve")
    page.fill("[name=by]", "Ann")
    press(page, "Resolve")
    expect(page.locator(".pill")).to_have_text("resolved by hand")
    assert receiver.wait(2)[1].json["summary"].startswith("Resolved by Ann")
    expect(page.locator("main img")).to_have_count(0)


@slow
def test_a_chart_moves_through_time_and_back(daemon, page, screen):
    name = f"roaming-{screen}"
    past = time.time() - 3600 * np.arange(2400, 1, -1)
    batch = {"stream": name, "t": past.tolist(), "values": steps(10, length=len(past))}
    daemon.request("backfill", events=[batch], create=True)
    send(daemon, name, [*steps(10, 20, length=300), *steps(37, length=6), *steps(35, length=294)])
    earlier, later = (cut["id"] for cut in daemon.events(type="confirmed", stream=name))
    page.goto(f"{daemon.url}/#cut={later}")
    expect(page.locator(".mark.chosen")).to_have_count(1)
    assert place(page, ".mark.chosen") == pytest.approx(0.5, abs=0.02)
    expect(page.locator(".modes")).to_contain_text("mode 2")
    alert, *_, latest = daemon.events(id=later)[1:]
    assert alert["summary"] != latest["summary"]
    expect(page.locator(".revision")).to_contain_text(alert["summary"].removeprefix(f"{name} "))
    assert page.locator(".band").get_attribute("d")

    press(page, "Zoom out")
    wide = span_of(page)
    if screen == "desktop":
        page.keyboard.down("Shift")
    drag(page, screen, (0.2, 0.45))
    page.keyboard.up("Shift")
    assert span_of(page) == pytest.approx(np.subtract(wide, 180), abs=3)
    if screen == "phone":
        drag(page, screen, (0.4, 0.3), (0.6, 0.7))
        assert np.ptp(span_of(page)) == pytest.approx(360, abs=10)
        page.go_back()

    page.locator(f".handle[href$='{earlier}']").click()
    expect(page.locator("#linked h2")).to_contain_text("rose from 10")
    assert place(page, ".mark.chosen") == pytest.approx(0.5, abs=0.02)
    page.go_back()
    page.go_back()
    assert span_of(page) == wide

    page.get_by_role("link", name="all", exact=True).click()
    expect(page.locator(".axis span").first).to_have_text(re.compile(r"^(\d+ )?[A-Z][a-z]{2}$|^\d{4}$"))
    ticks = [tick.bounding_box() for tick in page.locator(".axis span").all()]
    assert len(ticks) > 1 and all(left["x"] + left["width"] < right["x"] for left, right in pairwise(ticks))
    page.click("#zone")
    expect(page.locator(".toolbar .span")).to_contain_text("UTC")


@slow
def test_what_else_changed_and_a_link_that_outlives_its_stream(daemon, page, screen):
    end = 1.5e9 + 1e6 * (screen == "phone")
    send(daemon, f"asked-{screen}", steps(10, 20, length=200), end)
    send(daemon, f"large-{screen}", steps(10, 90, length=200), end)
    send(daemon, f"slight-{screen}", [100] * 200 + [101] * 200, end)
    (cut,) = daemon.events(type="confirmed", stream=f"asked-{screen}")
    page.goto(f"{daemon.url}/#cut={cut['id']}")
    drag(page, screen, (0.4, 0.6)) if screen == "desktop" else press(page, "What else changed here?")
    expect(page.locator("#what-else .name")).to_have_text([f"large-{screen}", f"slight-{screen}"])
    expect(page.locator("#what-else .member").first).to_be_in_viewport(ratio=0.9)
    expect(page.locator("#what-else .mark.routine")).to_have_count(1)

    press(page, "Forget")
    press(page, "Forget")
    expect(page.locator(".top")).to_contain_text("expired or been forgotten")
    page.goto(f"{daemon.url}/#cut={cut['id']}")
    page.reload()
    expect(page.locator("#chart .mark.chosen")).to_have_count(1)
    assert page.locator("#chart .mean").get_attribute("d").count("L") > 200


@slow
def test_mutes_notes_and_feedback_are_made_drawn_and_undone(daemon, page, screen):
    name = f"odd[{screen}], {MARKUP}"
    send(daemon, name, steps(10, 20, length=200), time.time() - 200)
    page.goto(f"{daemon.url}/#cut={daemon.events(type='confirmed', stream=name)[0]['id']}")
    press(page, "This is normal")
    expect(page.locator("#linked")).to_contain_text("marked it as normal")
    press(page, "Mute")
    page.fill("[name=reason]", MARKUP)
    page.fill("[name=duration]", "a while")
    press(page, "Mute")
    expect(page.locator(".problem")).to_contain_text("a duration such as")
    page.fill("[name=duration]", "2h")
    press(page, "Mute")
    expect(page.locator("#toast")).to_contain_text("Muted")
    press(page, "Add a note")
    page.fill("[name=text]", f"{screen} deploy")
    press(page, "Add")
    page.get_by_role("link", name="15m", exact=True).click()
    expect(page.locator(".flag.note").last).to_have_text(f"{screen} deploy")
    expect(page.locator(".plot .muted")).to_have_count(1)

    page.get_by_role("link", name="Actions").click()
    for section in "#mutes", "#feedback", "#notes":
        row = page.locator(f"{section} .action", has_text=f"{screen}]")
        expect(row).to_contain_text("by the dashboard at 127.0.0.1")
        row.get_by_role("button").click()
        expect(row).to_have_count(0)
    expect(page.locator("#record .undone", has_text=f"{screen}]")).to_have_count(3)
    expect(page.locator("main img")).to_have_count(0)


@slow
def test_changed_fields_and_small_differences_show(daemon, page, screen):
    fields = {
        f"f{n:02}": 50.001 + 1e-4 * np.array(steps(0, 30 * (n > 5), length=200, seed=n)) for n in range(1, 21)
    }
    send(daemon, f"wide-{screen}", {name: x.tolist() for name, x in fields.items()})
    page.goto(f"{daemon.url}/#cut={daemon.events(type='confirmed', stream=f'wide-{screen}')[0]['id']}")
    expect(page.locator("#fields .chip b")).to_have_count(15)
    expect(page.locator("table")).to_have_count(15)
    for text in "50.001", "50.004", "slope per min":
        expect(page.locator("table").first).to_contain_text(text)
    page.get_by_text("Draw the 15 that changed").click()
    expect(page.locator("#chart .title")).to_have_count(15)
    assert sorted(page.locator("#chart .title").all_inner_texts()) == list(fields)[5:]
    levels = page.locator(".plot").first.locator(".level").all_inner_texts()
    assert len(set(levels)) == len(levels) > 0
    expect(page.locator("#learning")).to_contain_text("still learning its day")

    link, tag = '<a href="/x">link</a>', "<b>bold</b>"
    send(daemon, f"{screen} {MARKUP}", {link: ["plain"] * 150 + [tag] * 150})
    page.fill("#search", f"{screen} {MARKUP}")
    page.keyboard.press("Enter")
    expect(page.locator("#chart .title")).to_have_text([f"{link}plain{tag}"])
    page.hover(".plot", position={"x": 250, "y": 50})
    expect(page.locator("#readout")).to_contain_text("%")
    expect(page.locator("main img, #chart b, .title a")).to_have_count(0)


@slow
def test_the_list_is_searched_grouped_and_keeps_its_focus(daemon, page, screen, http):
    fleet = f"{screen}-fleet"
    send(daemon, f"{fleet}/pump-12", steps(0, length=100), plant="north")
    send(daemon, f"{fleet}/pump-123", steps(0, 9, length=100), plant="south")
    wait_for(lambda: http.get(f"/api/v1/streams?q={fleet}").json()["total"] == 2)
    page.goto(f"{daemon.url}/#stream=")
    expect(page.locator("#stream-list a").first).to_be_visible()
    page.keyboard.type(f"/{fleet}/pump-12\n")
    expect(page.locator("#name")).to_have_text(f"{fleet}/pump-12")
    page.go_back()
    expect(page.locator("#stream-list a")).to_have_count(2)

    row = page.locator("#stream-list a", has_text="north").element_handle()
    row.focus()
    send(daemon, f"{fleet}/pump-12", steps(30, length=100), time.time() + 101)
    expect(page.locator("#stream-list a").first).to_contain_text("to 30")
    assert row.evaluate("row => row === document.activeElement")

    page.locator("#grouping").get_by_text("plant").click()
    page.locator("#stream-list").get_by_text("south", exact=True).click()
    expect(page.locator("#stream-list bdi")).to_have_text([f"{fleet}/pump-123"])

    page.context.set_offline(True)
    expect(page.locator("#notices")).to_contain_text("not answering")
    page.context.set_offline(False)
    expect(page.locator("#connection")).to_have_text("live")
    page.goto(f"{daemon.url}/#cut=long-gone")
    expect(page.locator("main")).to_contain_text("not in the log")
    page.click("#theme")
    expect(page.locator("html")).to_have_attribute("data-theme", "light" if screen == "phone" else "dark")


@slow
def test_a_page_of_another_origin_cannot_write(browser, daemon, http):
    note = {"text": "from elsewhere"}
    post = "([url, note]) => fetch(url, {method: 'POST', mode: 'no-cors', body: JSON.stringify(note)})"
    with serving(lambda *_: (200, b"another site")) as port, browser.new_context() as context:
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{port}/")
        with page.expect_response("**/notes") as reply:
            page.evaluate(post, [f"{daemon.url}/api/v1/notes", note])
        assert reply.value.status == 403
    assert note["text"] not in http.get("/api/v1/notes").text
