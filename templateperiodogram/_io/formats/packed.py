"""Open a zip archive of one file, or a spreadsheet of one table."""

import csv
import datetime
import io
import warnings
import zipfile
from pathlib import PurePosixPath

from ..._data.parsing import listing
from . import budget

_ABOUT = ("readme", "license", "licence")
_MOST_COLUMNS = 2000


def unpacked(data: bytes, limit: int) -> bytes:
    """The one file's bytes, or the sheet as text. `limit` is the most bytes to unpack."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # A member never gives more than the size that it declares.
            size = sum(each.file_size for each in archive.infolist())
            if size > limit:
                raise ValueError(
                    f"it unpacks to more than the limit of {limit / 1e6:,.0f} MB"
                )
            budget.check_unzipped(size, len(data))
            if "xl/workbook.xml" in archive.namelist():
                return _sheet(data)
            names = list(filter(_may_hold_data, archive.namelist()))
            if "mimetype" in names:
                raise ValueError("it is an OpenDocument file: save it as CSV or xlsx")
            if len(names) != 1:
                raise ValueError(
                    f"the zip archive holds {len(names)} files ({listing(names)}): unpack "
                    "it, and name those to read"
                )
            return archive.read(names[0])
    except ValueError:
        raise
    except ImportError:
        raise ValueError("reading xlsx needs openpyxl: pip install openpyxl") from None
    except Exception as error:  # Each parser has exceptions of its own.
        raise ValueError(
            f"the zip data are damaged, cut short or locked ({error})"
        ) from None


def _may_hold_data(name: str) -> bool:
    is_hidden = any(
        part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts
    )
    return not (
        name.endswith("/") or is_hidden or PurePosixPath(name).stem.lower() in _ABOUT
    )


def _sheet(data: bytes) -> bytes:
    from openpyxl import load_workbook

    found = {}
    with warnings.catch_warnings(action="ignore"):  # They are about styles.
        for sheet in load_workbook(
            io.BytesIO(data), read_only=True, data_only=True
        ).worksheets:
            sheet.reset_dimensions()  # Some programs state them wrongly.
            rows, cells = [], 0
            for row in sheet.iter_rows(values_only=True):
                rows.append(
                    ["" if cell is None else _text(cell) for cell in row[:_MOST_COLUMNS]]
                )
                cells += len(row) + 1
                budget.check_rows(cells // 10, len(data))
            if sum(any(cell[:1].isdigit() for cell in row) for row in rows) > 1:
                found[sheet.title] = rows
    if not found:
        raise ValueError(
            "no sheet of the spreadsheet has two or more rows of numbers: if its cells are "
            "formulas, open it in a spreadsheet program and save it, to store their values"
        )
    if len(found) > 1:
        raise ValueError(
            f"the spreadsheet has {len(found)} sheets of numbers ({listing(found)}): save "
            "the one to read as CSV"
        )
    (rows,), text = found.values(), io.StringIO()
    width = max(map(len, rows))
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        row + [""] * (width - len(row)) if any(row) else [] for row in rows
    )
    return text.getvalue().encode()


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat()
    return " ".join(str(cell).split())
