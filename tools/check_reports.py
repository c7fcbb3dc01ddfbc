"""Opens the report of every example in headless Chromium: wide and narrow, light and dark.

    python3 tools/check_reports.py [FOLDER_FOR_SCREENSHOTS]

Fails on any outside request, script, overlapping label, or label that leaves the page.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Literal

from playwright.sync_api import Browser, Page, Playwright, sync_playwright

from common import ROOT, models, run, wattle

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
VIEWS: list[tuple[int, Literal["light", "dark"]]] = [(1100, "light"), (1100, "dark"), (360, "light"), (360, "dark")]

FIND_FAULTS = """() => {
  const faults = [];
  const width = document.documentElement.clientWidth;
  if (document.scripts.length) faults.push("a script");
  if (document.documentElement.scrollWidth > width) faults.push("the page scrolls sideways");
  if ([...document.querySelectorAll(".chart path")].filter(path => path.getBBox().width > 0).length < 4)
    faults.push("too few curves");
  const labels = [...document.querySelectorAll("svg text")].map(text => [text, text.getBoundingClientRect()]);
  labels.forEach(([text, box], index) => {
    if (text.closest(".chart") && (box.left < 0 || box.right > width)) faults.push(`${text.textContent} is cut off`);
    for (const [other, edge] of labels.slice(index + 1))
      if (box.left < edge.right && edge.left < box.right && box.top + 1 < edge.bottom && edge.top + 1 < box.bottom)
        faults.push(`${text.textContent} overlaps ${other.textContent}`);
  });
  return faults;
}"""


def listen(page: Page) -> list[str]:
    """Fills with what the page asks for, and with what the browser complains of."""
    heard: list[str] = []
    page.on("request", lambda request: heard.append(request.url))
    page.on("console", lambda message: heard.append(message.text))
    return heard


def inspect(browser: Browser, report: Path, screenshots: Path | None) -> list[str]:
    faults = []
    for width, scheme in VIEWS:
        page = browser.new_page(viewport={"width": width, "height": 800}, color_scheme=scheme)
        requests = listen(page)
        page.goto(report.as_uri())
        found = page.evaluate(FIND_FAULTS) + [f"asks for {url}" for url in requests if url != report.as_uri()]
        faults += [f"{report.name}, {width} px, {scheme}: {fault}" for fault in found]
        if screenshots:
            page.screenshot(path=screenshots / f"{report.stem}-{width}-{scheme}.png", full_page=True)
        page.close()
    return faults


def launch(playwright: Playwright) -> Browser:
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        raise SystemExit("install Chromium, and put it on the PATH")
    return playwright.chromium.launch(executable_path=chromium, args=QUIET)


def main() -> None:
    examples = [model for model in models() if model.parent == ROOT / "examples"]
    faults = []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = launch(playwright)
        for model in examples:
            report = Path(folder) / f"{model.stem}.html"
            run(wattle(), "report", model, "-o", report)
            faults += inspect(browser, report, Path(sys.argv[1]) if sys.argv[1:] else None)
    if faults:
        raise SystemExit("\n".join(faults))
    print(f"{len(examples)} reports render cleanly in {len(VIEWS)} views")


if __name__ == "__main__":
    main()
