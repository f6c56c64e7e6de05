"""The command line. It imports little, so that Ctrl-C is handled from the start."""

import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code.

    Without `argv` the process is the command, so this handles the process's signals.
    """
    if argv is None:
        _end_on_signals(tidy=lambda: None)
        gc.disable()  # Imports make no garbage, and looking for it takes a quarter of them.
    from .._io.formats.writing import discard_drafts
    from .running import run

    if argv is None:
        gc.freeze()
        gc.enable()
        _end_on_signals(tidy=discard_drafts)
    return run(argv)


def _end_on_signals(tidy: Callable[[], None]) -> None:
    """End at once on Ctrl-C or SIGTERM.

    A KeyboardInterrupt would not do. In an import it can turn into another error, in a
    destructor or in numba's compiler it is printed and lost, and it waits for threads.
    """

    def end(number: int, _: object) -> None:
        tidy()
        if number == signal.SIGTERM:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        else:
            with suppress(OSError):
                os.write(2, b"\ninterrupted\n" if os.isatty(2) else b"interrupted\n")
            with suppress(Exception):  # The signal may have come during a write.
                sys.stdout.flush()
        os._exit(128 + number)

    for number in signal.SIGINT, signal.SIGTERM:
        if signal.getsignal(number) != signal.SIG_IGN:  # As in a shell's background job.
            signal.signal(number, end)
