"""Where the `segd` command begins. Nothing slow may be imported here."""

import os
import signal
import sys
from typing import NoReturn


def main() -> NoReturn:
    if sys.argv[1:2] == ["run"]:
        # Until the daemon has its own handlers, a reload waits, and there is nothing to save.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: os._exit(0))

    from segd import cli

    cli.main()


if __name__ == "__main__":
    main()
