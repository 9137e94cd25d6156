from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import steps
from tests.peers import program

MARKUP = "<img src=x onerror=alert(1)> $x$ <b>b"
CLOSING = "</script><a href=x>link</a>"


@pytest.fixture
def page():
    """Fails its test on a script error, a dialog, or a request for anything but the page."""
    chromium, trouble = program("chromium", "chromium-browser", "google-chrome"), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(timezone_id="Asia/Tokyo")
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("request", lambda request: request.url.endswith("out.html") or trouble.append(request.url))
        yield page
    assert trouble == []


def test_the_page_draws_everything_offline_and_keeps_text_as_text(segd, page):
    values = [*steps(10, 20, length=300)[:-1], ""]
    rows = [f"{1700000000 + 60 * i},{x},{CLOSING if 300 <= i < 599 else ''}" for i, x in enumerate(values)]
    Path(f"{MARKUP}.csv").write_text("\n".join([f"time,{MARKUP},mode", rows[0] + "idle", *rows[1:]]))
    methods = ["-m", "consensus", "-m", "scalespace", "-o", "components=2"]
    assert segd("segment", f"{MARKUP}.csv", *methods, "--plot", "out.html").err == "segd: wrote out.html\n"

    page.goto(Path("out.html").resolve().as_uri())
    expect(page.locator("h1")).to_have_text(f"{MARKUP}.csv")
    for text in (MARKUP, CLOSING, "consensus", "loglinear", "scalespace component 2"):
        expect(page.locator("#chart")).to_contain_text(text)
    expect(page.locator("table").first).to_contain_text(f"{MARKUP} rose from 10.0 to 20.0 (+101%)")
    expect(page.locator("img, #chart .main-svg a, td b")).to_have_count(0)
    # Two fields and two components, each with the cut, at its time in UTC.
    assert page.evaluate("chart.layout.shapes.map(line => line.x0)") == ["2023-11-15T03:13:20"] * 4
    assert page.evaluate("chart.calcdata[0][0].x") == 1700018000_000
