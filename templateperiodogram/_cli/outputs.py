"""Check where a command will write, so that it never replaces a light curve."""

import argparse
from pathlib import Path

from .._io.archives.declared.names import is_known
from .._io.formats.lines import NoNumbersError
from .._io.formats.reading import read_table
from .._io.formats.writing import check_destination

#: Each of the tables that the commands write has all the columns of one of these.
_RESULTS = (
    {"period", "power", "false_alarm_probability", "template"},
    {"n_points", "brightest", "faintest"},
    {"period", "amplitude", "relation"},
    {"cycle", "o_minus_c"},
    {"harmonic", "cos", "sin"},
)
_FOLDED = {"phase", "residual", "outlier", "subtracted"}


def check_output(
    path: str, arguments: argparse.Namespace, *, is_table: bool = True
) -> None:
    target = check_destination(path)
    inputs = [
        Path(name)
        for name in (*arguments.files, getattr(arguments, "template", None) or "")
    ]
    if target.exists() and any(each.exists() and target.samefile(each) for each in inputs):
        raise ValueError(f"{path} is an input, so it cannot be an output")
    is_folded = path == getattr(arguments, "folded", None)
    if is_table and target.exists() and _may_hold_data(target, is_folded=is_folded):
        raise ValueError(
            f"{path} may be a light curve, so it is never replaced. To search it, put it "
            "before the options. To write a result, name another file"
        )
    check_destination(path, overwrite=arguments.overwrite)


def _may_hold_data(path: Path, *, is_folded: bool) -> bool:
    """A light curve can have any columns, or be damaged. So only our results are known."""
    try:
        names = set(read_table(path, is_known, tolerant=True).colnames)
    except NoNumbersError:
        return False
    except ValueError:
        return True
    return not any(names >= own for own in (*_RESULTS, *[_FOLDED] * is_folded))
