"""The kinds of rule by which a row is dropped. A blank cell never drops its row."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...._data.parsing import Mask
from ...formats import cells

_TRUE = ("true", "t", "yes", "y", "1")
_FALSE = ("false", "f", "no", "n", "0")
_BAD = (*_TRUE, "bad", "<", ">")


class Cut(NamedTuple):
    column: str
    rule: str  # what the column shows in a bad row
    test: Callable[[Any, str], Mask]  # from the table and the column's name

    def __str__(self) -> str:
        return f"{self.column} {self.rule}"

    def bad_rows(self, table: Any) -> Mask:
        return self.test(table, self.column)


def flags(columns: str) -> list[Cut]:
    """Anything but 0 or False marks a bad row."""
    return [flag(column) for column in columns.split()]


def flag(column: str) -> Cut:
    return Cut(column, "set", _is_set)


def true(column: str) -> Cut:
    return Cut(column, "true", partial(_is_among, _BAD))


def false(column: str) -> Cut:
    return Cut(column, "false", partial(_is_among, _FALSE))


def among(column: str, *words: str) -> Cut:
    return Cut(column, f"is {' or '.join(words)}", partial(_is_among, words))


def other_than(column: str, *words: str) -> Cut:
    return Cut(column, f"is not {' or '.join(words)}", partial(_is_other_than, words))


def beside(column: str, word: str, better: str) -> Cut:
    """For rows that are of use alone, but not together with those of another kind."""
    rule = f"is {word}, if others are {better}"
    return Cut(column, rule, partial(_is_beside, word, better))


def bits(column: str, mask: int) -> Cut:
    return Cut(column, f"has a bit of {mask}", partial(_has_bits, mask))


def under(column: str, low: float) -> Cut:
    return Cut(column, f"< {low:.10g}", partial(_compare, np.less, low))


def over(column: str, high: float) -> Cut:
    return Cut(column, f"> {high:.10g}", partial(_compare, np.greater, high))


def up_to(column: str, low: float) -> Cut:
    return Cut(column, f"<= {low:.10g}", partial(_compare, np.less_equal, low))


def at_least(column: str, high: float) -> Cut:
    return Cut(column, f">= {high:.10g}", partial(_compare, np.greater_equal, high))


def outside(column: str, low: float, high: float) -> Cut:
    return Cut(column, f"outside {low:g} to {high:g}", partial(_is_outside, low, high))


def character(column: str, index: int, good: str) -> Cut:
    """For a column with one character for each band."""
    rule = f"not {'/'.join(good)} for the band"
    return Cut(column, rule, partial(_has_other_character, index, good.lower()))


def _numbers(table: Any, name: str) -> Any:
    return cells.numbers(table, name, faults={})


def _by_word(column: Any, is_bad: Callable[[str], bool]) -> Mask:
    words, index = cells.words(column)
    return np.array([is_bad(word) for word in words], bool)[index]


def _is_set(table: Any, name: str) -> Mask:
    if not cells.is_text(table[name]):
        return np.nan_to_num(_numbers(table, name)) != 0
    # Beside G, B means bad. Beside A, it is a fair grade.
    graded = {"a", "c"} & set(cells.words(table[name])[0])
    bad = _BAD if graded else (*_BAD, "b")
    return _by_word(
        table[name],
        lambda word: word in bad or (cells.is_value(word) and bool(word.strip("+-0., "))),
    )


def _is_among(words: tuple[str, ...], table: Any, name: str) -> Mask:
    if not cells.is_text(table[name]):
        return np.isin(_numbers(table, name), [int(w) for w in words if cells.is_value(w)])
    lowered = {word.lower() for word in words}
    return _by_word(table[name], lambda word: word.removesuffix(".0") in lowered)


def _is_other_than(words: tuple[str, ...], table: Any, name: str) -> Mask:
    fine = {*cells.MISSING, *(word.lower() for word in words)}
    return _by_word(table[name], lambda word: word.removesuffix(".0") not in fine)


def _is_beside(word: str, better: str, table: Any, name: str) -> Mask:
    return _is_among((word,), table, name) & _is_among((better,), table, name).any()


def _has_bits(mask: int, table: Any, name: str) -> Mask:
    values = np.nan_to_num(_numbers(table, name)).clip(-(2.0**62), 2.0**62)
    return values.astype(np.int64) & mask != 0


def _compare(comparison: np.ufunc, bound: float, table: Any, name: str) -> Mask:
    return comparison(_numbers(table, name), bound)


def _is_outside(low: float, high: float, table: Any, name: str) -> Mask:
    values = _numbers(table, name)
    return (values <= low) | (values >= high)


def _has_other_character(index: int, good: str, table: Any, name: str) -> Mask:
    # AllWISE, whose magnitudes end in _ep, has four bands. NEOWISE has two.
    has_four = any(column.lower().endswith("mpro_ep") for column in table.colnames)

    def is_bad(word: str) -> bool:
        # Where the cells were taken for numbers, 01 has become 1 or 1.0.
        word = word.removesuffix(".0")
        padded = (
            word.zfill(4 if has_four or len(word) > 2 else 2) if word.isdecimal() else word
        )
        return word not in cells.MISSING and padded[index : index + 1] not in good

    return _by_word(table[name], is_bad)
