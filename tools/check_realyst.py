"""Compiles every RealySt file with g++ against our stand-in for HyPro, and runs its builder."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import ROOT, models, run, supports, wattle

STAND_IN = ROOT / "tools" / "hypro"
MAX_WIDTH = 119


def check(model: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "model.cpp"
        program = Path(folder) / "model"
        run(wattle(), "compile", model, "--target", "realyst", "-o", source)
        if max(map(len, source.read_text().splitlines())) > MAX_WIDTH:
            raise SystemExit(f"{model}: its RealySt file has a line of over {MAX_WIDTH} characters")

        flags = ["-std=c++17", "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{STAND_IN}", f'-DMODEL="{source}"']
        run("g++", *flags, STAND_IN / "conventions.cpp", "-o", program)
        run(program)


def main() -> None:
    taken = [model for model in models() if supports(model, "realyst")]
    if not taken:
        raise SystemExit("no model compiles to RealySt")

    # These have every kind of row that conditions, power limits and several storages add, and must not be refused.
    taken += sorted(STAND_IN.glob("*.watt"))
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(check, taken))
    print(f"{len(taken)} RealySt files compile and keep the conventions")


if __name__ == "__main__":
    main()
