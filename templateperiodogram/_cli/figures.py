"""The files of figures."""

import argparse
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._io.formats.writing import replacing
from .outputs import check_output
from .star import note

_PAGE = "A page of a templateperiodogram contact sheet"
_WITH_TITLES = (".png", ".svg", ".eps", ".ps")


def new_figure(path: str, arguments: argparse.Namespace) -> Any:
    """An empty figure, once it is known that the file can be written."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError("a figure needs matplotlib: pip install matplotlib") from None
    figure, suffix = Figure(layout="constrained"), Path(path).suffix[1:].lower()
    # Nothing shows that a file of raw pixels is not someone's raw data.
    if suffix not in figure.canvas.get_supported_filetypes().keys() - {"raw", "rgba"}:
        raise ValueError(f"{path} must end in .png, .pdf, .svg or the like")
    check_output(path, arguments, is_table=False)
    return figure


def save_figure(figure: Any, path: str, title: str | None = None) -> None:
    has_title = title and Path(path).suffix.lower() in _WITH_TITLES
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150, metadata={"Title": title} if has_title else None)


def save_pages(
    draw: Callable[[int, Any], None], count: int, path: str, arguments: argparse.Namespace
) -> list[str]:
    """One PDF, or a numbered file for each of several pages. `draw` fills in a page."""
    first = Path(path)
    if first.suffix.lower() == ".pdf":
        from matplotlib.backends.backend_pdf import PdfPages

        with replacing(path) as draft, PdfPages(draft, metadata={"Title": _PAGE}) as file:
            for number in range(count):
                draw(number, figure := new_figure(path, arguments))
                file.savefig(figure, dpi=150)
        return [path]
    later = (
        first.with_stem(f"{first.stem}-{k + 1:0{len(str(count))}}") for k in range(1, count)
    )
    paths = [path, *map(str, later)]
    for each in paths:
        check_output(each, arguments, is_table=False)
    for number, each in enumerate(paths):
        draw(number, figure := new_figure(each, arguments))
        save_figure(figure, each, _PAGE)
    remove_stale_pages(path, paths, arguments)
    return paths


def remove_stale_pages(
    path: str, written: list[str], arguments: argparse.Namespace
) -> None:
    """Those of an earlier sheet. A file that only has the name of a page is kept."""
    first, fresh = Path(path).expanduser(), {Path(each).name for each in written}
    pattern = rf"{re.escape(first.stem)}(-\d+)?{re.escape(first.suffix)}"
    for each in sorted(first.parent.iterdir()):
        if each.name in fresh or not re.fullmatch(pattern, each.name) or not each.is_file():
            continue
        if arguments.overwrite and _PAGE.encode() in each.read_bytes():
            each.unlink()
        else:
            note(f"{each} is not a page of this sheet")
