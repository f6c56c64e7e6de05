"""The cells of ``docs/tables``, and a Sphinx role that quotes one in the text.

    :measured:`periods_kinds / rrab / Right`

names a table, a row and a column. A row is named by its first cell, or by its first few
cells with commas between them.
"""

import csv
from itertools import accumulate
from pathlib import Path

TABLES = Path(__file__).parents[1] / "tables"


def cell(table, row, column):
    with open(TABLES / f"{table}.csv", newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    matches = [cells for cells in rows if row in _names(cells)]
    if len(matches) != 1:
        raise LookupError(f"{table}.csv has {len(matches)} rows named {row!r}")
    if header.count(column) != 1:
        raise LookupError(f"{table}.csv has {header.count(column)} columns {column!r}")
    return matches[0][header.index(column)]


def _names(cells):
    return accumulate((text.replace("`", "") for text in cells), "{}, {}".format)


def role(name, rawtext, text, lineno, inliner, options=None, content=None):
    # Imported here, so that the README can be refreshed without Sphinx.
    from docutils import nodes

    table, row, column = " ".join(text.split()).split(" / ")
    inliner.document.settings.env.note_dependency(TABLES / f"{table}.csv")
    try:
        return [nodes.Text(cell(table, row, column))], []
    except (LookupError, OSError) as error:
        message = inliner.reporter.error(str(error), line=lineno)
        return [inliner.problematic(rawtext, rawtext, message)], [message]


def setup(app):
    app.add_role("measured", role)
    return {"parallel_read_safe": True}
