"""Remakes the pictures in docs: the top of a report, in two columns, and a sweep's plot.

python3 tools/pictures.py
"""

import tempfile
from pathlib import Path

from check_reports import launch
from playwright.sync_api import sync_playwright

from common import ROOT, run, wattle

WIDTH = 1200
MAX_BYTES = 150_000

IN_TWO_COLUMNS = """() => {
  const heading = start => [...document.querySelectorAll("h2")].find(own => own.textContent.startsWith(start));
  const cut = heading("Risk against");
  while (cut.nextSibling) cut.nextSibling.remove();
  cut.remove();
  heading("Survival").style = "break-before: column; margin-top: 0";
  document.body.style = "max-width: none; columns: 2; column-gap: 48px; padding: 24px";
}"""


def draw_report(picture: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = Path(folder) / "backup.html"
        run(wattle(), "report", "backup.watt", "-o", report, folder=ROOT / "examples")

        page = launch(playwright).new_page(viewport={"width": WIDTH, "height": 100})
        page.goto(report.as_uri())
        page.evaluate(IN_TWO_COLUMNS)
        page.locator("body").screenshot(path=picture)
    if picture.stat().st_size > MAX_BYTES:
        raise SystemExit(f"{picture} has more than {MAX_BYTES} bytes")


def draw_sweep(picture: Path) -> None:
    grid = ["--vary", "capacity=400Wh..1100Wh:15", "--vary", "health=100%,90%,80%"]
    run(wattle(), "sweep", ROOT / "examples" / "evening.watt", *grid, "--runs", 2000, "--log", "--plot", picture)


if __name__ == "__main__":
    draw_report(ROOT / "docs" / "report.png")
    draw_sweep(ROOT / "docs" / "ageing.svg")
