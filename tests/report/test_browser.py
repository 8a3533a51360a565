"""The report as Chromium shows it."""

import os
import shutil

import pytest

from tests.report.support import AWKWARD_NAMES

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]

# Text in a plot that is cut off by the plot's edge, lies over other text, or is too small to read.
ILLEGIBLE = """() => [...document.querySelectorAll('svg')].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll('text')].map(t => [t.textContent, t.getBoundingClientRect()]);
    const shared = (a, b, low, high) => Math.min(a[high], b[high]) - Math.max(a[low], b[low]);
    const overlap = (a, b) => shared(a, b, 'left', 'right') > 1 && shared(a, b, 'top', 'bottom') > 3;
    return texts.flatMap(([text, box], i) => [
        ...shared(box, frame, 'left', 'right') < box.width - 1 ? [`cut off: ${text}`] : [],
        ...shared(box, frame, 'top', 'bottom') < box.height - 1 ? [`cut off: ${text}`] : [],
        ...Math.max(box.width, box.height) < 10 ? [`tiny: ${text}`] : [],
        ...texts.slice(0, i).filter(([, other]) => overlap(box, other)).map(([t]) => `${text} over ${t}`),
    ]);
})"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def page(browser):
    with browser.new_page(viewport={"width": 1100, "height": 900}) as opened:
        yield opened


@pytest.mark.parametrize("name", ["demo", "awkward", "crowded"])
def test_loads_silently_offline_and_is_legible(page, request, name):
    address = request.getfixturevalue(name).path.as_uri()
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(address)
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.locator("svg").count() >= 12
    assert page.evaluate(ILLEGIBLE) == []
    for width in (1100, 400):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_legibility_check_sees_faults(page):
    page.set_content(
        '<svg width="200" height="50"><text y="20">one</text><text y="24">two</text>'
        '<text x="190" y="20">three</text></svg>'
    )
    assert page.evaluate(ILLEGIBLE) == ["two over one", "cut off: three"]


def test_names_stay_text(page, awkward):
    page.goto(awkward.path.as_uri())
    assert page.locator("script, img").count() == 0
    assert set(AWKWARD_NAMES) <= set(page.locator("td").all_text_contents())
    assert {*AWKWARD_NAMES, "_calm $x$"} <= set(page.locator("svg text").all_text_contents())


def test_a_hundred_series_make_no_block_taller_than_a_screen(page, crowded):
    page.goto(crowded.path.as_uri())
    heights = page.locator("svg, .rows").evaluate_all("all => all.map(e => e.getBoundingClientRect().height)")
    assert 0 < max(heights) <= 1000
