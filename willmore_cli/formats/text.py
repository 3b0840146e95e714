"""Text as programs really save it, and numbers in bulk. It stays in bytes, so names keep their encoding."""

import codecs
import re
import warnings

import numpy as np

from ..model.arrays import Array, Ragged
from .base import Unreadable

SPACE, LINE_END = ord(" "), ord("\n")


def plain(data: bytes) -> bytes:
    """With no byte order mark, no wide characters, plain line ends, and no padding after the end."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    elif b"\0\0" in (data[1:4:2], data[0:3:2]):
        data = data.decode("utf-16-le" if data[0] else "utf-16-be", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a\0")


def decoded(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def uncommented(text: bytes) -> bytes:
    return re.sub(rb"#.*", b"", text)


def word_starts(text: bytes) -> Array:
    solid = np.frombuffer(b" " + text, np.uint8) > SPACE
    return np.flatnonzero(solid[1:] > solid[:-1])


def places_of(character: int, text: bytes) -> Array:
    return np.flatnonzero(np.frombuffer(text, np.uint8) == character)


def words_per_line(text: bytes, starts: Array) -> Array:
    return np.diff(np.searchsorted(starts, places_of(LINE_END, text)), prepend=0, append=len(starts))


def numbers(text: bytes, dtype: type = float) -> Ragged:
    """A row for each line."""
    starts = word_starts(text)
    values: Array
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # numpy 1 only warns of a word that is no number
        try:
            values = np.fromstring(text, dtype, sep=" ") if len(starts) else np.zeros(0, dtype)
        except (ValueError, DeprecationWarning):
            values = np.zeros(0, dtype)
    if len(values) != len(starts):
        number = rb"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf)"
        word = re.search(rb"(?i)(?<!\S)(?!" + number + rb"(?!\S))\S{1,20}", text)
        raise Unreadable(f"{decoded(word[0])!r} is not a number" if word else "a number is damaged")
    return Ragged(values, words_per_line(text, starts))


def filled_lines(text: bytes) -> Ragged:
    rows = numbers(text)
    return Ragged(rows.values, rows.sizes[rows.sizes > 0])


def printed(*columns: Array | Ragged, start: bytes = b"") -> bytes:
    """A line for each row. Each number has the fewest digits that give it back exactly."""
    parts = [column if isinstance(column, Ragged) else Ragged.of(column) for column in columns]
    rows = Ragged.beside(*(part.holding(part.values.astype(object)) for part in parts))
    words = np.full(len(rows.values), b"%r ")
    words[rows.starts + rows.sizes - 1] = b"%r\n"
    template = (start + words.tobytes().replace(b"\n", b"\n" + start)).removesuffix(start)
    return template % tuple(rows.values)


def whole_if_so(values: Array) -> Array:
    """As integers, if that is what they all are."""
    return values.astype(np.int64) if ((values == np.floor(values)) & (np.abs(values) < 2**53)).all() else values
