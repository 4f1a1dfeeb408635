"""The `cellc` command."""

import signal
import sys

from . import _core


def main() -> int:
    # The command has its own answer to Ctrl-C.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.main(sys.argv)
