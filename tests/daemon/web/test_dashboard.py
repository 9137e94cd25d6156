"""The dashboard in Chromium."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import steps
from tests.peers import MARKUP, program

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def page(browser, daemon):
    """Fails its test on a script error, a dialog, a blocked script, or a request to anywhere else."""
    trouble = []
    login = {"username": "anyone", "password": "hunter2"}
    with browser.new_context(viewport={"width": 1300, "height": 800}, http_credentials=login) as context:
        page = context.new_page()
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("console", lambda line: "Content Security" in line.text and trouble.append(line.text))
        page.on("request", lambda request: request.url.startswith(daemon.url) or trouble.append(request.url))
        yield page
    assert trouble == []


def cut_position(page):
    """How far across the plot its one cut is drawn."""
    plot, line = (
        page.locator(f"#chart {part}").first.bounding_box() for part in (".nsewdrag", ".shapelayer path")
    )
    return (line["x"] - plot["x"]) / plot["width"]


def test_a_new_cut_appears_without_a_reload(daemon, page):
    values = steps(10, 20, length=200)
    daemon.ingest({"stream": "boiler", "t": list(range(200)), "values": values[:200]})
    daemon.ingest({"stream": "another", "value": 1})
    page.goto(daemon.url)
    expect(page.locator("#stream-list a").nth(1)).to_be_visible()
    page.keyboard.type("/boil")
    expect(page.locator("#search")).to_have_value("boil")
    expect(page.locator("#stream-list a")).to_have_count(1)
    page.keyboard.press("Enter")
    expect(page.locator("#name")).to_have_text("boiler")
    expect(page.locator("#chart .scatterlayer")).not_to_have_count(0)
    expect(page.locator("#chart .shapelayer path")).to_have_count(0)
    page.evaluate("window.neverReloaded = true")

    daemon.ingest({"stream": "boiler", "t": list(range(200, 400)), "values": values[200:]})
    expect(page.locator("#feed-list a").first).to_contain_text("boiler")
    expect(page.locator("#stream-list")).to_contain_text("rose from")
    expect(page.locator("#cuts .confirmed").first).to_contain_text("rose from")
    expect(page.locator("#chart .shapelayer path")).to_have_count(1)
    expect(page.locator("#chart")).to_contain_text("loglinear")
    expect(page.locator("#chart .point:not(.plotly-customdata)")).not_to_have_count(0)  # the votes
    assert page.evaluate("window.neverReloaded")
    assert cut_position(page) == pytest.approx(0.5, abs=0.02)

    page.click("#chart .point.plotly-customdata", force=True)
    expect(page.locator("#linked")).to_contain_text("rose from")

    page.context.set_offline(True)
    expect(page.locator("#connection")).to_have_text("disconnected")
    expect(page.locator("#notices")).to_contain_text("not answering")
    page.context.set_offline(False)
    expect(page.locator("#connection")).to_have_text("live")


def test_markup_stays_text_from_the_alert_to_the_chart(daemon, page, receiver):
    assert daemon.reload(alerts=[{"sink": {"name": "webhook", "url": receiver.url}, "group": {"wait": 0}}])
    link, tag = '<a href="/x">link</a> %{x}', "<b>bold</b>"
    fields = {MARKUP: steps(0, 9, length=150), link: ["plain"] * 150 + [tag] * 150}
    daemon.ingest({"stream": MARKUP, "t": [1.7e9 + second for second in range(300)], "values": fields})

    page.goto(receiver.wait(1)[0].json["link"])
    expect(page.locator("#name")).to_have_text(MARKUP)
    expect(page.locator("#linked .tables")).to_contain_text(tag)
    page.fill("#search", MARKUP)
    for part in ("#stream-list", "#feed-list", "#fields", "#chart"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    expect(page.locator("#chart")).to_contain_text(link)
    expect(page.locator("#chart")).to_contain_text(tag)
    page.locator("#chart .point.plotly-customdata").hover(force=True)
    expect(page.locator("#chart .hovertext")).to_contain_text("<")
    assert cut_position(page) == pytest.approx(0.5, abs=0.02)
    expect(page.locator("main img, main b, #chart a")).to_have_count(0)


def test_a_phone_logs_in_and_shows_the_list_or_the_stream(daemon, page):
    daemon.ingest({"stream": "narrow-" + "long" * 40, "values": steps(0, length=50)})
    page.set_viewport_size({"width": 380, "height": 700})
    page.emulate_media(color_scheme="dark")
    assert daemon.reload(http_token="hunter2")
    page.goto(f"{daemon.url}/#cut=long-gone")
    expect(page.locator("#missing")).to_contain_text("not in the log")
    page.click("#back")
    page.fill("#search", "no such name")
    expect(page.locator("#stream-note")).to_have_text("No stream matches.")
    page.fill("#search", "narrow-")
    page.click("#stream-list [data-stream^=narrow]")
    expect(page.locator("#chart .main-svg").first).to_be_visible()
    expect(page.locator("#streams")).to_be_hidden()
    assert page.evaluate("document.documentElement.scrollWidth") == 380

    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.click("#theme")
    expect(page.locator("html")).to_have_attribute("data-theme", "light")
