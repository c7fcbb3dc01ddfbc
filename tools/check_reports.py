"""Opens the report of every example in headless Chromium: wide and narrow, light and dark.

    python3 tools/check_reports.py [FOLDER_FOR_SCREENSHOTS]

Fails on any outside request, script, overlapping label, label that leaves the page, or device name that is broken.
The automaton's picture, there and as a file for further models, must fit in 3,000 pixels, and its text must be
legible against its background and clear of other text, of wires and of the outlines of boxes.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Literal

from playwright.sync_api import Browser, Page, Playwright, sync_playwright

from common import ROOT, models, run, wattle

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
WIDE = 1100
VIEWS: list[tuple[int, Literal["light", "dark"]]] = [(WIDE, "light"), (WIDE, "dark"), (360, "light"), (360, "dark")]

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
  for (const name of document.querySelectorAll(".devices tbody span"))
    if (name.textContent.length <= 12 && name.offsetHeight > 1.5 * parseFloat(getComputedStyle(name).lineHeight))
      faults.push(`${name.textContent} is broken`);
  return faults;
}"""

# In the picture's own pixels, with each text's box as the browser has set it.
FIND_PICTURE_FAULTS = """() => {
  const picture = document.querySelector("svg.automaton");
  if (!picture) return [];
  const faults = [];
  const all = selector => [...picture.querySelectorAll(selector)];
  const meet = (a, b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
  const within = (a, b) =>
    a.x >= b.x && a.y >= b.y && a.x + a.width <= b.x + b.width && a.y + a.height <= b.y + b.height;
  const brightness = element => {
    const [red, green, blue] = getComputedStyle(element).fill.match(/[0-9.]+/g);
    return 0.299 * red + 0.587 * green + 0.114 * blue;
  };

  const frame = picture.viewBox.baseVal;
  if (Math.max(frame.width, frame.height) > 3000) faults.push("the picture is too large");
  const boxes = all("rect").map(box => [box, box.getBBox()]);
  const points = all("path.edge").flatMap(wire =>
    Array.from({ length: wire.getTotalLength() / 8 }, (_, index) => wire.getPointAtLength(8 * index))
  ).map(({ x, y }) => ({ x, y, width: 0, height: 0 }));

  const texts = all("text").map(text => [text, text.getBBox()]);
  texts.forEach(([text, box], index) => {
    const fault = words => faults.push(`${text.textContent} ${words}`);
    if (!within(box, frame)) return fault("leaves the picture");
    if (boxes.some(([, other]) => meet(box, other) && !within(box, other))) fault("crosses an outline");
    if (points.some(point => meet(box, point))) fault("touches a wire");
    const inner = { x: box.x, y: box.y + 1, width: box.width, height: box.height - 2 };
    for (const [other, edge] of texts.slice(index + 1)) if (meet(inner, edge)) fault(`overlaps ${other.textContent}`);
    const [behind] = boxes.findLast(([shape, other]) => within(box, other) && getComputedStyle(shape).fill != "none");
    if (Math.abs(brightness(text) - brightness(behind)) < 100) fault("is too faint");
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
        if width == WIDE:
            found += page.evaluate(FIND_PICTURE_FAULTS)
        faults += [f"{report.name}, {width} px, {scheme}: {fault}" for fault in found]
        if screenshots:
            page.screenshot(path=screenshots / f"{report.stem}-{width}-{scheme}.png", full_page=True)
        page.close()
    return faults


def inspect_pictures(browser: Browser, folder: Path) -> list[str]:
    """The picture files of models that are awkward to draw."""
    faults = []
    page = browser.new_page()
    for model in sorted((ROOT / "tests" / "data" / "pictures").glob("*.watt")):
        picture = folder / f"{model.stem}.svg"
        run(wattle(), "compile", model, "--target", "svg", "-o", picture)
        page.goto(picture.as_uri())
        if not page.locator("svg.automaton").count():
            faults.append(f"{picture.name} does not open")
        faults += [f"{picture.name}: {fault}" for fault in page.evaluate(FIND_PICTURE_FAULTS)]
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
        faults += inspect_pictures(browser, Path(folder))
    if faults:
        raise SystemExit("\n".join(faults))
    print(f"{len(examples)} reports render cleanly in {len(VIEWS)} views")


if __name__ == "__main__":
    main()
