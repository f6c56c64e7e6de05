"""Run a command, and turn its errors and warnings into plain messages."""

import os
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

from .arguments import make_parser
from .printing import spelled


def run(argv: Sequence[str] | None) -> int:
    """Run a command. The exit code is 1 for bad input, and 2 for bad usage."""
    arguments = make_parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            code = arguments.run(arguments)
        sys.stdout.flush()
        return int(code)
    except BrokenPipeError:  # As when the output goes to `head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        named = error.filename and error.strerror
        _say("error", f"{error.filename}: {error.strerror}" if named else error)
    except (ValueError, ImportError, MemoryError, BrokenExecutor) as error:
        _say("error", error)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    return 1


def _say(kind: str, message: object) -> None:
    text = spelled(" ".join(str(message).split()))
    print(f"templateperiodogram: {kind}: {text}", file=sys.stderr)
