"""Loads every model's JANI, in both encodings, with momba, which checks its types independently of Wattle."""

import warnings

from momba import jani
from momba.model import types

from common import models, run, supports, wattle


def main() -> None:
    warnings.simplefilter("error")
    checked = 0
    for model in models():
        if not supports(model, "jani"):
            continue
        for encoding in ["locations", "network"]:
            if encoding == "locations" and int(run(wattle(), "check", model, "--json").json()["locations"]) > 1026:
                continue
            network = jani.load_model(
                run(wattle(), "compile", model, "--target", "jani", "--encoding", encoding).output
            )
            context = network.ctx
            found = [context.global_scope.get_type(entry.expression) for entry in context.properties.values()]
            if context.model_type.name != "SHA" or len(found) < 4 or any(kind != types.REAL for kind in found):
                raise SystemExit(f"{model.name}, {encoding}: type {context.model_type.name}, properties {found}")
            checked += 1
    if not checked:
        raise SystemExit("no model compiles to JANI")
    print(f"momba loads {checked} JANI files and types their properties")


if __name__ == "__main__":
    main()
