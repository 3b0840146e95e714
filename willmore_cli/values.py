"""The values of flags that name vertices or faces, or a number for each vertex or time: typed out, or in a file."""

import csv
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solver_core import InputError, Keyed, Problem
from solver_core.frontend import boundary_vertices

from .formats.text import decoded, plain
from .model.arrays import Array
from .model.solving import Subject
from .terminal import say

LIST = re.compile(r"[\d\s,;-]*")
KEYS = re.compile(r"[-+.\deE]+:[-+.\deE:, ]+")
# How a line of numbers begins. Those above the first are titles, or a header.
NUMERIC = re.compile(r"""[\s"',;|\[]*([-+]?[.,]?\d|[-+]?(nan|inf)\b)""", re.IGNORECASE)
NAMED = re.compile(r".*[\t;|,]" + NUMERIC.pattern, re.IGNORECASE)  # a row that has a name in front
COMMA_DECIMAL = re.compile(r"(?i)[-+]?\d+(,\d+)?(e[-+]?\d+)?\s*%?")
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
NUMBERING = re.compile(r"(?i)(vtkOriginal)?(vertex|vertices|point|node|face|cell)?[ _]?(ids?|index|number|no\.?|)")
# As word processors and spreadsheets type them.
TYPESET = str.maketrans("−–“”‘’\xa0\u202f", "--\"\"''  ", "\u200b\ufeff")


class Table(NamedTuple):
    header: list[str]  # empty, or a name for each column
    rows: list[list[str]]
    above: str = ""  # the last line of a title, or the header

    @property
    def cells(self) -> list[str]:
        return [cell for row in self.rows for cell in row if cell]

    @property
    def is_numbered(self) -> bool:
        """Whether the line above the rows names a column of vertices."""
        return any(NUMBERING.fullmatch(word.strip()) for word in re.findall(r"[^\t;|,\"']+", self.above))

    def columns(self, pattern: str | re.Pattern[str]) -> list[int]:
        return [number for number, name in enumerate(self.header) if re.fullmatch(pattern, name)]


def vertex_list(text: str, problem: Problem) -> Any:
    if text == "boundary":
        return boundary_vertices(problem.vertices, problem.cells)
    return index_list(text, len(problem.vertices), "vertices")


def index_list(text: str, count: int, kinds: str) -> list[int]:
    """Of `count` vertices or faces."""
    lines = [" ".join(text.split())] if LIST.fullmatch(text) else _lines(text)
    table = _table([re.sub(r"(?<=\d) *- *(?=\d)", "-", line) for line in lines])
    if table.above and not table.is_numbered:
        say(f"Took {table.above!r:.60} in {text} for a heading.")  # no count would show that it was meant as a vertex
    if len(table.header) > 1:
        if len(named := [at for at in table.columns(NUMBERING) if table.header[at]]) != 1:
            raise InputError(f"{text} has the columns {', '.join(table.header)}. Name that of the {kinds} 'index'.")
        table = Table([], [[row[named[0]]] for row in table.rows])
    indices: list[int] = []
    for word in re.findall(r"[^\s,;]+", ",".join(table.cells)):
        match = re.fullmatch(r"(\d+)(?:-(\d+)|\.0*)?", _whole(word))
        if match is None or not int(match[1]) <= int(match[2] or match[1]) < count:
            raise InputError(f"{word!r} names no {kinds} of the mesh. Count them from 0 to {count - 1}.")
        indices += range(int(match[1]), int(match[2] or match[1]) + 1)
    return indices


def _whole(word: str) -> str:
    """numpy saves even whole numbers with an exponent."""
    return f"{float(word):.9f}" if re.fullmatch(r"(?i)\d\.?\d*e\+?\d\d?", word) else word


def number_or_keys(text: str) -> float | Keyed:
    """Keys are as in 0:1,0.5:3, with the times before the colons."""
    if not KEYS.fullmatch(text):
        return float(text)
    times, values = zip(*(map(float, key.split(":")) for key in text.split(",")), strict=True)
    return Keyed(times, values)


def field(text: str, count: int, name: str) -> Any:
    """A number, or one for each of `count` vertices. Of several columns, that with the `name` in its header counts."""
    try:
        return number_or_keys(text)
    except InputError:
        raise
    except ValueError:
        lines = _lines(text)
    table = _table(lines)
    if table.is_numbered and {*map(len, table.rows)} == {1}:
        raise InputError(f"{text} only lists vertices. Give it a column with the {name} of each.")
    if len(table.rows) != count:
        in_pairs = {*map(len, table.rows)} == {2}  # numbered rows, or decimal commas
        if table.header or in_pairs or len(table.cells) != count:
            raise InputError(
                f"{text} has {len(table.rows):,} rows of numbers. Give one for each of {count:,} vertices."
            )
        return _numbers(table.cells, text)
    if len({*map(len, table.rows)}) > 1 or (len(table.header) < 2 and _order(table, 0) is None):
        # One column with decimal commas looks like two.
        lone = [line.strip() for line in lines[-count:]]
        table = Table([], [[line] for line in lone]) if all(map(COMMA_DECIMAL.fullmatch, lone)) else table
    if len(widths := {*map(len, table.rows)}) > 1:
        raise InputError(f"The rows of {text} differ in their number of columns. Give one number in each.")
    columns, order = list(range(*widths)), np.arange(count)
    for column in (table.columns(NUMBERING) if table.header else [0]) if len(columns) > 1 else []:
        if (numbered := _order(table, column)) is None:
            raise InputError(f"Column {column + 1} of {text} does not count the vertices. Leave it out, or mend it.")
        columns.remove(column)
        order = numbered
    if len(columns) != 1:
        columns = table.columns(f"(?i).*{name}.*")
    if len(columns) != 1:
        raise InputError(f"{text} has several columns. Keep one, or let just one have {name!r} in its header.")
    return _numbers([row[columns[0]] for row in table.rows], text)[order]


def _order(table: Table, column: int) -> Array | None:
    """The row of each vertex, if the column counts them all from 0 or from 1."""
    try:
        numbers = np.array([row[column] for row in table.rows], float)
    except (ValueError, IndexError):
        return None
    order = np.argsort(numbers)
    return order if numbers.min() in (0, 1) and (np.diff(numbers[order]) == 1).all() else None


def _numbers(cells: list[str], name: str) -> Array:
    commas = [cell for cell in cells if "," in cell]
    if commas and (all(map(GROUPED.fullmatch, commas)) or any("." in cell for cell in cells)):
        raise InputError(f"{commas[0]!r} in {name} can be read in two ways. Write numbers with a point and no comma.")
    try:
        values = np.array([cell.replace(",", ".").removesuffix("%") for cell in cells], float)
    except ValueError as error:
        raise InputError(f"{name} must hold only numbers, one for each vertex ({error}).") from None
    return np.where([cell.endswith("%") for cell in cells], values / 100, values)


def _lines(name: str) -> list[str]:
    """Without comments, and without those that are empty."""
    try:
        content = decoded(plain(Path(name).read_bytes())).translate(TYPESET)
    except OSError as error:
        raise InputError(f"{name!r} is neither numbers nor a file that can be read ({error.strerror}).") from None
    # A spreadsheet's errors, such as #N/A, are no comments.
    content = re.sub(r"#(?!N/A|[A-Z/0]+[!?]).*", "", content)
    lines = [line for line in content.split("\n") if line.strip(" \t,;|\"'[]") and not line.startswith("```")]
    if not lines:
        raise InputError(f"{name} is empty. Save it again.")
    return lines


def _table(lines: list[str]) -> Table:
    start = next((at for form in (NUMERIC, NAMED) for at, line in enumerate(lines) if form.match(line)), 0)
    # pandas leaves the index without a name, and may name a column 0.
    start += start == 0 and len(lines) > 1 and lines[0].startswith(",") and lines[1].startswith("0,")
    body = [re.sub(r"[\[\]]", "", line).replace("'", '"').strip(" ") for line in lines[start:]]
    bare = re.sub(r'"[^"\n]*"', "", "\n".join(body))
    delimiter = next((each for each in "\t;|," if each in bare), " ")

    def split(rows: list[str]) -> list[list[str]]:
        return [[cell.strip() for cell in row] for row in csv.reader(rows, delimiter=delimiter, skipinitialspace=True)]

    rows = split(body)
    filled = sorted({at for row in rows for at, cell in enumerate(row) if cell})
    fitting = [head for head in split(lines[:start]) if filled and len(head) > filled[-1]]
    headers = [[head[at] for at in filled] for head in fitting if all(head[at] for at in filled[1:])]
    # Below the header there may be a row of units.
    headers = [head for head in headers if any(name and NUMBERING.fullmatch(name) for name in head)] or headers
    above = lines[start - 1].strip(" \t,;|") if start else ""
    if len(filled) < 2 or not headers:
        return Table([], [[cell for cell in row if cell] or [""] for row in rows], above)
    return Table(headers[-1], [[row[at] if at < len(row) else "" for at in filled] for row in rows], above)


def read_vector(text: str, subject: Subject) -> Array:
    """For a curve, the part that lies in its plane."""
    try:
        vector = np.array(text.split(","), float)
    except ValueError:
        vector = np.zeros(0)
    if len(vector) != 3 or not np.isfinite(vector).all():
        raise InputError(f"{text!r} is no vector. Give three numbers, such as 0,0,-1.5.")
    return subject.space[1] @ vector
