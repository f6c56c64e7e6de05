"""The files of figures."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._io.formats.writing import replacing
from .star import check_output


def new_figure(path: str, arguments: argparse.Namespace) -> Any:
    """An empty figure, once it is known that the file can be written."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError("a figure needs matplotlib: pip install matplotlib") from None
    figure, suffix = Figure(layout="constrained"), Path(path).suffix[1:].lower()
    if suffix not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path} must end in .png, .pdf, .svg or the like")
    check_output(path, arguments)
    return figure


def save_figure(figure: Any, path: str) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)


def save_pages(
    draw: Callable[[int, Any], None], count: int, path: str, arguments: argparse.Namespace
) -> list[str]:
    """One PDF, or a numbered file for each of several pages. `draw` fills in a page."""
    first = Path(path)
    if first.suffix.lower() == ".pdf":
        from matplotlib.backends.backend_pdf import PdfPages

        with replacing(path) as draft, PdfPages(draft) as file:
            for number in range(count):
                draw(number, figure := new_figure(path, arguments))
                file.savefig(figure, dpi=150)
        return [path]
    later = (
        first.with_stem(f"{first.stem}-{k + 1:0{len(str(count))}}") for k in range(1, count)
    )
    paths = [path, *map(str, later)]
    for each in paths:
        check_output(each, arguments)
    for number, each in enumerate(paths):
        draw(number, figure := new_figure(each, arguments))
        save_figure(figure, each)
    return paths
