"""Tables that have a light curve in each row: which columns are whose."""

from collections.abc import Callable
from typing import Any

from ...formats.arrays import Unpacked, arrays_of, plain_names, unpack
from ..declared import names
from ..declared.names import key
from .columns import Choices


def within(table: Any, choices: Choices) -> tuple[str | None, Choices]:
    """The column that choices like ``lc.mjd`` name, and the choices without it."""
    nests = []

    def bare(name: Any) -> Any:
        if isinstance(name, list | tuple):
            return [bare(each) for each in name]
        if isinstance(name, str) and name not in table.colnames:
            nest, _, field = name.rpartition(".")
            if nest in table.colnames and nest not in plain_names(table):
                nests.append(nest)
                return field
        return name

    given = {k: bare(v) for k, v in choices._asdict().items() if "column" in k}
    if len(set(nests)) > 1:
        raise ValueError(
            f"the chosen columns must be of one light curve, not of {min(nests)!r} and "
            f"{max(nests)!r}"
        )
    return nests[0] if nests else None, choices._replace(**given)


def time_test(choices: Choices) -> Callable[[str], bool]:
    """Says whether a name is that of the times."""
    if choices.time_column is None:
        return names.is_time
    return lambda name: key(name) == key(str(choices.time_column))


def measurements(
    table: Any, nest: str | None, choices: Choices, id_column: str
) -> Unpacked | None:
    """A catalogue with a row for each measurement, or None if it has that already.

    An object's own ``mag`` or ``flag`` says nothing of one measurement. So only its id,
    its band and the columns that the user has named go with the measurements.
    """
    is_time = time_test(choices)
    if not (arrays := arrays_of(table, is_time, nest)):
        return None
    wanted = {key(id_column)}
    for option, chosen in choices._asdict().items():
        if "column" in option and chosen:
            wanted.update(map(key, [chosen] if isinstance(chosen, str) else chosen))
    if not any(key(name) in names.BANDS for name in arrays):
        wanted.update(names.BANDS, names.INSTRUMENTS)
    wanted -= set(map(key, arrays))
    repeated = [name for name in plain_names(table) if key(name) in wanted]
    return unpack(table, arrays, is_time, repeated)
