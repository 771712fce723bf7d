"""The `knotwork` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The command handles Ctrl-C itself, where it has anything to keep.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["knotwork", *sys.argv[1:]])
