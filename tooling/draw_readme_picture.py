"""Photographs the first screen of a report, by default the demo's, as docs/images/report.png.

Run it from the checkout's root, with chromium on the PATH: python -m tooling.draw_readme_picture [REPORT]
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]
PICTURE = ROOT / "docs" / "images" / "report.png"
WIDTH = 1280
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def find_chromium() -> str | None:
    return shutil.which("chromium") or shutil.which("chromium-browser")


def photograph(report: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        page.goto(report.resolve().as_uri())
        bottom = page.evaluate("document.querySelector('#overview').getBoundingClientRect().bottom")
        page.screenshot(path=PICTURE, clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 20})


if __name__ == "__main__":
    photograph(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "demo" / "report.html")
    print(f"Wrote {PICTURE.name}, {PICTURE.stat().st_size / 1000:.0f} KB")
