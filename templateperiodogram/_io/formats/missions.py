"""Read the times that lightkurve stores, without importing it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from astropy.table import Table
from astropy.time import TIME_FORMATS, Time, TimeFromEpoch

from ..._data.clock import BKJD, BTJD
from .cells import CLOCK

_ORIGINS = {"bkjd": BKJD, "btjd": BTJD}
_LOCK = threading.Lock()


@contextmanager
def mission_formats() -> Iterator[None]:
    """Astropy knows these formats only meanwhile, so that other programs see no change."""
    with _LOCK:
        added = [name for name in _ORIGINS if name not in TIME_FORMATS]
        for name in added:
            epoch = {"epoch_val": _ORIGINS[name], "epoch_val2": None, "epoch_scale": "tdb"}
            type(
                name,
                (TimeFromEpoch,),
                {"name": name, "unit": 1.0, "epoch_format": "jd"} | epoch,
            )
        try:
            yield
        finally:
            for name in added:
                del TIME_FORMATS[name]


def with_plain_times(table: Table) -> Table:
    """Such times become plain numbers, which name their clock."""
    for name in table.colnames:
        if isinstance(time := table[name], Time) and time.format in _ORIGINS:
            table.remove_indices(name)
            table.replace_column(name, time.value)
            table[name].meta[CLOCK] = f"{time.format} {time.scale}"
    return table
