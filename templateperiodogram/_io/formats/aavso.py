"""Name the columns of an extended report to the AAVSO, from its parameters."""

import re

_FLAGS = re.IGNORECASE | re.MULTILINE
_TYPE = re.compile(r"^\W{0,2}#TYPE *= *EXTENDED.*", _FLAGS)
_DATE = re.compile(r"^#DATE *= *([a-z]+)", _FLAGS)
#: Any character may be the delimiter. The usual ones are found from the rows.
_ODD_DELIMITER = re.compile(r"^#DELIM *= *([!$%&*@^~])", _FLAGS)
#: The header is optional, and programs spell it differently.
_HEADER = re.compile(r"^(#? *)(?:NAME|STARID)(\W)DATE\2MAG\w*\2\w+\2FILT\w*", _FLAGS)
_LATER_NAMES = "TRANS,MTYPE,CNAME,CMAG,KNAME,KMAG,AMASS,GROUP,CHART,NOTES"


def with_aavso_names(text: str) -> str:
    """A report with the usual header and the same line numbers, or else the same text."""
    if not _TYPE.search(text, 0, 2000):
        return text
    clocks = sorted({clock.upper() for clock in _DATE.findall(text)})
    if len(clocks) > 1:
        raise ValueError(
            f"the report's #DATE changes between {' and '.join(clocks)}: split the file, "
            "and join the parts"
        )
    if odd := _ODD_DELIMITER.search(text):
        text = text.replace(odd[1], "\t")
    date = clocks[0] if clocks in (["HJD"], ["BJD"]) else "DATE"
    names = ["NAME", date, "MAG", "MERR", "FILT"]
    if _HEADER.search(text):
        return _HEADER.sub(lambda own: own[1] + own[2].join(names), text)
    return _TYPE.sub(f"#{','.join(names)},{_LATER_NAMES}", text, count=1)
