import pytest
from playwright.sync_api import expect, sync_playwright

from tests.peers import program

expect.set_options(timeout=30_000)

SCREENS = {
    "desktop": {"viewport": {"width": 1300, "height": 800}},
    "phone": {"viewport": {"width": 380, "height": 740}, "has_touch": True, "color_scheme": "dark"},
}


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture(params=SCREENS)
def screen(request):
    return request.param


@pytest.fixture
def page(browser, daemon, screen):
    """Fails its test on a script error, a dialog, a blocked script, a request elsewhere, or an overflow."""
    trouble = []
    login = {"username": "anyone", "password": "hunter2"}
    with browser.new_context(
        http_credentials=login, timezone_id="Asia/Kolkata", **SCREENS[screen]
    ) as context:
        page = context.new_page()
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("console", lambda line: "Content Security" in line.text and trouble.append(line.text))
        page.on("request", lambda request: request.url.startswith(daemon.url) or trouble.append(request.url))
        yield page
        assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0
    assert trouble == []
