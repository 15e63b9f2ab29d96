"""The compiled parser of fixed-column whole numbers, shared by the IGRA formats."""

import numpy as np

from upwell._jit import kernel

BLANK, HEADER, LEVEL = 0, 1, 2
_SPACE, _HASH, _MINUS = 32, 35, 45
_BLOCK = 256  # lines whose text stays in the first cache while their columns are read
_U = np.uint64
_EACH_BYTE = _U(0x0101010101010101)


@kernel
def classify_lines(text: np.ndarray, starts: np.ndarray, stops: np.ndarray, kinds: np.ndarray) -> None:
    """Move each stop back over trailing white space, and say whether the line is blank, a header or a level."""
    for line in range(starts.size):
        start, stop = starts[line], stops[line]
        while stop > start and text[stop - 1] <= _SPACE:
            stop -= 1
        stops[line] = stop
        kinds[line] = BLANK if stop == start else HEADER if text[start] == _HASH else LEVEL


@kernel
def _gather(text: np.ndarray, ends: np.ndarray, offset: int, words: np.ndarray) -> None:
    """The 8 bytes before each `end + offset` as one word, the last in the top byte."""
    for line in range(ends.size):
        end, word = ends[line] + offset, _U(0)
        if end >= 8:
            for byte in range(8):  # the compiler makes one load of this
                word |= _U(text[_U(end - 8) + _U(byte)]) << _U(8 * byte)
        else:
            for byte in range(end):
                word |= _U(text[byte]) << _U(8 * (8 - end + byte))
        words[line] = word


@kernel
def _convert(
    words: np.ndarray, length: int, divisor: float, missing: tuple[int, int], values: np.ndarray, faults: np.ndarray
) -> None:
    """Read the top `length` bytes of each word as spaces, an optional minus and digits; else set bits in `faults`.

    There is no branch, so the loop is vectorised: the lengths of real numbers vary too much to be predicted.
    """
    inside = ~_U(0) << _U(64 - 8 * length)
    for line in range(values.size):
        word = words[line] & inside
        mask = ((word >> _U(4)) & _EACH_BYTE) * _U(255)  # digits have bit 4; space and minus do not
        lowest = mask & (_U(0) - mask)
        digits = (word ^ (_EACH_BYTE * _U(0x30))) & mask
        others = (word ^ (_EACH_BYTE * _U(_SPACE))) & ~mask & inside
        fault = (mask + lowest) | _U(mask == 0)  # the digits must run to the top
        fault |= (digits | (digits + _EACH_BYTE * _U(6))) & (_EACH_BYTE * _U(0xF0))
        faults[line] |= fault | _U((others != 0) & (others != (lowest >> _U(8)) * _U(_MINUS ^ _SPACE)))
        digits = (digits * _U(10) + (digits >> _U(8))) & _U(0x00FF00FF00FF00FF)
        digits = (digits * _U(100) + (digits >> _U(16))) & _U(0x0000FFFF0000FFFF)
        size = np.float64(np.int32((digits & _U(0xFFFF)) * _U(10_000) + (digits >> _U(32))))
        number = 0.0 - size if others != 0 else size
        values[line] = np.nan if (number == missing[0]) | (number == missing[1]) else number / divisor


@kernel
def parse_columns(
    text: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    columns: np.ndarray,
    width: int,
    missing: tuple[int, int],
    values: np.ndarray,
    unreadable: np.ndarray,
) -> None:
    """Read `columns` (end, length of at most 8, divisor) of each line into `values[column, line]`.

    A line with a field that is not a whole number, or that is not `width` long, is unreadable and gives NaN
    throughout: once a byte is lost, the fields after it mean nothing.
    """
    words, faults = np.empty(_BLOCK, np.uint64), np.empty(_BLOCK, np.uint64)
    for first in range(0, starts.size, _BLOCK):
        last = min(first + _BLOCK, starts.size)
        for line in range(first, last):
            faults[line - first] = stops[line] - starts[line] != width
        for column in range(columns.shape[0]):
            _gather(text, stops[first:last], columns[column, 0] - width, words)  # from the stop: never past the text
            _convert(words, columns[column, 1], float(columns[column, 2]), missing, values[column, first:last], faults)
        for line in range(first, last):
            unreadable[line] = faults[line - first] != 0
            for column in range(columns.shape[0] if unreadable[line] else 0):
                values[column, line] = np.nan
