"""A Sphinx directive that lists the archives from their declarations."""

from collections.abc import Iterable, Iterator
from typing import Any

from docutils.statemachine import StringList
from sphinx.util.docutils import SphinxDirective

from templateperiodogram._io.archives.declared.declaration import Archive, Value
from templateperiodogram._io.archives.declared.known import ARCHIVES


def code(names: str) -> str:
    return " or ".join(f"``{name}``" for name in names.split("|"))


def joined(parts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(parts))


def describe(value: Value) -> str:
    text = f"{value.band}: {code(value.name)}" if value.band else code(value.name)
    if value.corrections:
        correction = value.corrections[0]
        text += f" ({correction.note.format(*map(code, correction.columns))})"
    return text


def cells(archive: Archive) -> list[str]:
    cuts = [*archive.cuts, *(cut for value in archive.values for cut in value.cuts)]
    return [
        archive.name,
        archive.clock,
        joined(map(describe, archive.values)),
        joined(f"{code(cut.column)} {cut.rule}" for cut in cuts) or "none",
    ]


def lines() -> Iterator[str]:
    yield from (".. list-table::", "   :header-rows: 1", "   :widths: 16 16 34 34", "")
    for first, *rest in [["Archive", "Times", "Values", "Rows cut"], *map(cells, ARCHIVES)]:
        yield f"   * - {first}"
        yield from (f"     - {cell}" for cell in rest)


class ArchiveTable(SphinxDirective):
    def run(self) -> list[Any]:
        self.state_machine.insert_input(StringList(list(lines())), "the archives")
        return []


def setup(app: Any) -> dict[str, bool]:
    app.add_directive("archive-table", ArchiveTable)
    return {"parallel_read_safe": True}
