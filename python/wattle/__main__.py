"""The `wattle` command."""

import signal
import sys

from ._native import command_line


def main() -> None:
    """Runs the command with this process's arguments, and exits with its code."""
    # Python's own handler would wait until the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(command_line(["wattle", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
