"""The `runpack` command."""

import signal
import sys

from runpack import _native


def main() -> None:
    """Runs the command with this process's arguments, and exits with its status."""
    # Python's own handler would only act once the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run_command(["runpack", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
