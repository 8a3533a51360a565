"""The report as Chromium shows it."""

import os

import pytest
from playwright.sync_api import sync_playwright

from tests.report.support import AWKWARD_NAMES
from tooling.draw_readme_picture import CHROMIUM_FLAGS, find_chromium

UNFOLD = "document.querySelectorAll('.fold').forEach(fold => fold.open = true)"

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
    chromium = find_chromium()
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.fixture
def page(browser):
    with browser.new_page(viewport={"width": 1100, "height": 900}) as opened:
        yield opened


@pytest.mark.parametrize("name", ["demo", "awkward", pytest.param("crowded", marks=pytest.mark.slow)])
def test_loads_silently_offline_and_is_legible(page, request, name):
    address = request.getfixturevalue(name).path.as_uri()
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda sent: requests.append(sent.url))
    page.goto(address)
    page.evaluate(UNFOLD)
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert page.locator("svg").count() >= 12
    assert page.evaluate(ILLEGIBLE) == []
    for width in (1100, 400):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_first_screen_holds_every_answer_and_a_link_opens_a_folded_book(page, demo):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto(demo.path.as_uri())
    boxes = [cell.bounding_box() for cell in page.locator("#overview td").all()]
    assert len(boxes) == 15
    assert all(box["y"] + box["height"] <= 800 and box["x"] + box["width"] <= 1280 for box in boxes)
    page.evaluate(UNFOLD.replace("true", "false"))
    assert not page.locator("#book-2").is_visible()
    page.locator("#overview a", has_text="sim_credit").click()
    page.locator("#book-2").wait_for(state="visible", timeout=5000)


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


@pytest.mark.slow
def test_a_hundred_series_make_no_block_taller_than_a_screen(page, crowded):
    page.goto(crowded.path.as_uri())
    page.evaluate(UNFOLD)
    heights = page.locator("svg, .rows").evaluate_all("all => all.map(e => e.getBoundingClientRect().height)")
    assert 0 < max(heights) <= 1000
