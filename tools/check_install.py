"""Installs the last commit in each way that users do, and runs the main job in an empty folder.

It makes several release builds, so it is run before a release and not in CI.
"""

import os
import re
import sys
import tarfile
import tempfile
from pathlib import Path

from common import ROOT, Argument, run


def check(way: str, scratch: Path, *source: Argument) -> None:
    prefix = scratch / way
    run("cargo", "install", "--locked", "--root", prefix, *source, folder=scratch)

    empty = scratch / f"{way}-empty"
    empty.mkdir()
    run(prefix / "bin" / "wattle", "init", folder=empty)
    answer = run(prefix / "bin" / "wattle", "crosscheck", "model.watt", "--json", folder=empty).json()
    if not answer["agree"]:
        raise SystemExit(f"the binary from {way} disagrees with itself: {answer}")
    print(f"from {way}: {', '.join(result['source'] for result in answer['results'])} agree")


def check_python(way: str, scratch: Path, source: Argument) -> None:
    """Runs the README's first model and the Python page's examples in a new environment."""
    folder = scratch / f"python-{way}"
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin" / "pip", "install", source, "pandas", "dask[distributed]", folder=scratch)

    def blocks(page: str, language: str) -> list[str]:
        return re.findall(f"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)

    (folder / "first.watt").write_text(blocks("README.md", "watt")[0])
    (folder / "page.py").write_text("\n".join(blocks("docs/python.md", "python")))
    run(folder / "bin" / "wattle", "crosscheck", "first.watt", folder=folder)
    run(folder / "bin" / "python", "page.py", folder=folder)
    print(f"from {way}: the Python package and its command work")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # The two builds share their dependencies.
        target = Path(os.environ.setdefault("CARGO_TARGET_DIR", str(scratch / "target")))

        # With no package name, as the README says. Cargo then needs exactly one package with a binary.
        check("git", scratch, "--git", ROOT.as_uri())

        run("git", "clone", "--quiet", ROOT, scratch / "clone")
        run("cargo", "package", "--locked", "--no-verify", folder=scratch / "clone")
        crate = max((target / "package").glob("wattle-*.crate"), key=lambda path: path.stat().st_mtime)
        with tarfile.open(crate) as archive:
            archive.extractall(scratch, filter="data")
        check("package", scratch, "--path", scratch / crate.stem)

        check_python("git", scratch, f"git+{ROOT.as_uri()}")
        pip = scratch / "python-git" / "bin" / "pip"
        run(pip, "wheel", "--no-deps", "--wheel-dir", scratch, scratch / "clone")
        check_python("wheel", scratch, next(scratch.glob("wattle-*.whl")))


if __name__ == "__main__":
    main()
