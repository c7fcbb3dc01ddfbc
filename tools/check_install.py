"""Installs the last commit in both ways that users do, and runs the main job in an empty folder.

It makes two release builds, so it is run before a release and not in CI.
"""

import os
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


if __name__ == "__main__":
    main()
