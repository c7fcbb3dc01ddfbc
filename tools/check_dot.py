"""Has Graphviz lay out the drawing of every small model, and counts the boxes in it."""

import tempfile
from pathlib import Path

from common import models, run, supports, wattle

MAX_LOCATIONS = 14


def main() -> None:
    checked = 0
    with tempfile.TemporaryDirectory() as folder:
        drawing = Path(folder) / "model.dot"
        for model in models():
            if not supports(model, "dot"):
                continue
            locations = int(run(wattle(), "check", model, "--json").json()["locations"])
            if locations <= MAX_LOCATIONS:
                run(wattle(), "compile", model, "--target", "dot", "-o", drawing)
                boxes = [
                    node for node in run("dot", "-Tjson0", drawing).json()["objects"] if node.get("shape") == "box"
                ]
                if len(boxes) != locations:
                    raise SystemExit(f"{model.name}: {len(boxes)} boxes for {locations} locations")
                checked += 1
    if not checked:
        raise SystemExit("no model is small enough to draw")
    print(f"Graphviz draws {checked} automata")


if __name__ == "__main__":
    main()
