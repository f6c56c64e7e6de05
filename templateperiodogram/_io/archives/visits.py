"""Give times to Rubin's tables of sources, which name only each row's visit."""

from typing import Any

import numpy as np

from ..formats import cells
from .choosing.lookup import declared
from .choosing.values import photometric

_VISIT, _TIME = "visit|visitId", "expMidptMJD|midpointMjdTai"


def with_visit_times(tables: dict[str, Any]) -> dict[str, Any]:
    """Without any table of visits, whose times go to the tables that lack them."""
    named = {name: table for name, table in tables.items() if declared(table, _VISIT)}
    lacking = [name for name, table in named.items() if not declared(table, _TIME)]
    lists = [
        name
        for name, table in named.items()
        if name not in lacking and not any("flux" in x.lower() for x in photometric(table))
    ]
    if not lacking or len(lists) != 1:
        return tables
    tables = dict(tables)
    visits = tables.pop(lists[0])
    times = dict(
        zip(_ids(visits), cells.numbers(visits, str(declared(visits, _TIME))), strict=True)
    )
    for name in lacking:
        tables[name] = table = tables[name].copy(copy_data=False)
        table["expMidptMJD"] = [times.get(visit, np.nan) for visit in _ids(table)]
    return tables


def _ids(table: Any) -> list[float]:
    """They have 13 digits, which a float holds exactly."""
    return list(cells.numbers(table, str(declared(table, _VISIT))))
