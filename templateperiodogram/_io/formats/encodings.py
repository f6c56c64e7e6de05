"""Turn the bytes of a text file into text."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}
_FULL_WIDTH = {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # from Asian keyboards


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, -16 or -32, or else Windows-1252."""
    encoding = next((e for mark, e in _MARKS.items() if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and len(head) > 3:
        for start, unmarked in ((1, "utf-16-le"), (0, "utf-16-be")):
            if head[start::2].count(0) > 0.45 * len(head):
                encoding = unmarked
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ValueError(
                f"the {encoding} text is damaged or cut short in line {line}"
            ) from None
        text = data.decode("cp1252", errors="replace")
    for old, new in (_LOOKALIKES | {"\r\n": "\n", "\r": "\n"}).items():
        text = text.replace(old, new)
    if re.search("[\uff01-\uff5e]", text):
        text = text.translate(_FULL_WIDTH)
    text = text.rstrip("\x1a")
    if control := re.search(r"[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(
            f"the file is binary (see line {line}), and not FITS, Parquet or gzip"
        )
    return text
