"""Numbers and text from fixed columns, for all the records of a file at once.

A *field* is a uint8 array of shape (columns, records), so that each step is one pass over
contiguous memory and the only Python loop is over a handful of columns.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Flags, Floats

Field = NDArray[np.uint8]

BLANK = ord(" ")
_POWERS = 10.0 ** np.arange(16)
_BLOCK = 8192


def to_field(data: bytearray, width: int) -> Field:
    """Lay out records of equal length, given end to end."""
    records = np.frombuffer(data, np.uint8).reshape(-1, width)
    field = np.empty(records.shape[::-1], np.uint8)
    for start in range(0, len(records), _BLOCK):  # a transpose is fast only within the cache
        field[:, start : start + _BLOCK] = records[start : start + _BLOCK].T
    return field


def one_of(field: Field, characters: str) -> Flags:
    """Mark each character of a field that is among those given."""
    members = np.zeros(256, bool)
    members[list(characters.encode())] = True
    return members[field]


def as_bytes(field: Field) -> NDArray[np.bytes_]:
    """Give a field as one byte string for each record."""
    return np.ascontiguousarray(field.T).view(f"S{len(field)}")[:, 0]


def translate(column: Field, words: dict[str, str]) -> NDArray[Any]:
    """Look up a one-character code. A code that is not listed stands for itself."""
    present = np.flatnonzero(np.bincount(column, minlength=1)).tolist()
    lookup = np.zeros(256, np.uint8)
    lookup[present] = np.arange(len(present))
    return np.array([words.get(chr(code), chr(code)) for code in present], str)[lookup[column]]


def decimal(field: Field, *, signed: bool = False) -> tuple[Floats, Floats]:
    """Read a decimal number, and the step of its last digit.

    Blanks may stand before and after the digits, and between them and a sign. The number is
    NaN if the field is blank or holds anything else.
    """
    n = field.shape[1]
    digits, places = np.zeros(n), np.zeros(n, np.uint8)
    begun, ended, any_digit, after_point, after_sign, negative, bad = np.zeros((7, n), bool)
    for column in field:
        value = column - np.uint8(ord("0"))
        digit, point, blank = value < 10, column == ord("."), column == BLANK
        allowed = blank | (~ended & (digit | (point & ~after_point)))
        if signed:
            sign = (column == ord("+")) | (column == ord("-"))
            allowed |= sign & ~begun & ~after_sign
            after_sign |= sign
            negative |= column == ord("-")
        bad |= ~allowed
        digits *= digit * np.uint8(9) + np.uint8(1)
        digits += value * digit
        places += digit & after_point
        ended |= blank & begun
        begun |= digit | point
        any_digit |= digit
        after_point |= point
    scale = _POWERS[places]
    digits[negative] *= -1
    digits[bad | ~any_digit] = np.nan
    return digits / scale, 1 / scale


def integer(field: Field) -> Floats:
    """Read a whole number that ends in the field's last column, or give NaN."""
    value, _ = decimal(field)
    value[(field[-1] == BLANK) | (field == ord(".")).any(axis=0)] = np.nan
    return value


def sexagesimal_seconds(field: Field) -> tuple[Floats, Floats]:
    """Read ``AA MM SS.s``, ``AA MM.m`` or ``AA MM``, and its last digit's step, in seconds."""
    minutes = integer(field[3:5])
    seconds, step = decimal(field[6:])
    short = (field[5] == ord(".")) | (field[5:] == BLANK).all(axis=0)
    minutes[short], step[short] = decimal(field[3:, short])
    seconds[short] = 0
    step[short] *= 60
    # Rounding leaves 60.0 in the last place of some records.
    valid = (seconds <= 60) & ((minutes < 60) | (short & (minutes == 60)))
    valid &= one_of(field[2], " :") & (short | one_of(field[5], " :"))
    return np.where(valid, integer(field[:2]) * 3600 + minutes * 60 + seconds, np.nan), step
