"""A page in the system's Chromium, which fails the test if anything reaches its console."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.needs import program

PATIENCE_MS = 180_000  # it only ends a test that would hang
_OFFLINE = (
    "--disable-background-networking", "--disable-component-update", "--disable-gpu", "--disable-quic",
    "--disable-sync", "--no-first-run",
)  # fmt: skip


@contextmanager
def browser_page(expected_errors=(), **options):
    """`expected_errors` are parts of the console messages that the test itself brings about."""
    executable, errors = program("chromium"), []
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_OFFLINE, timeout=PATIENCE_MS)
        page = browser.new_page(reduced_motion="reduce", **options)
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page
        browser.close()
    assert [error for error in errors if not any(part in error for part in expected_errors)] == []


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def axis_titles(page):
    """Of each chart on show, once all are drawn."""
    figures = page.locator("figure:visible")
    expect(figures.last.locator(".ytitle")).to_be_visible()
    return [(each.locator(".xtitle").text_content(), each.locator(".ytitle").text_content()) for each in figures.all()]
