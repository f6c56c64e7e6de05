"""Run a command, and turn its errors and warnings into plain messages."""

import os
import re
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

from .arguments import make_parser

# The library's messages name its arguments, which are spelled otherwise here.
_SPELLINGS = {
    r"flag_columns=\[\]": "--keep-flagged",
    r"\(False for none\)": "(or 'none')",
    r"band_map=\{'?(.*?)'?: '?(.*?)'?\}": r"--band-map \1=\2",
    r"\b(min|max)imum_period\b": r"--\1-period",
    r"lower maximum_frequency or": "raise --min-period or lower",
    r"(?<![\w/'-])(time|value|error|band|id|flag)_columns?\b(?!\.\w)": r"--\1-column",
    r"\bignore_columns\b": "--ignore-column",
    r"\b(time|error)_(unit|floor)\b": r"--\1-\2",
    r"\bsamples_per_peak\b": "--samples-per-peak",
    r"\bn_harmonics[= ]": "--harmonics ",
    r"\bscale='(mag|flux)'": r"--scale \1",
    r"pass overwrite=True": "give --overwrite",
}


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
    text = " ".join(str(message).split())
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    print(f"templateperiodogram: {kind}: {text}", file=sys.stderr)
