"""The values of flags that name vertices, or a number for each: typed out, or in a file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from solver_core import InputError, Problem
from solver_core.frontend import boundary_vertices

from .formats.text import decoded, plain


def vertex_list(text: str, problem: Problem) -> Any:
    if text == "boundary":
        return boundary_vertices(problem.vertices, problem.cells)
    indices: list[int] = []
    for word in _words(text, literal=re.fullmatch(r"[\d\s,;-]*", text) is not None):
        match = re.fullmatch(r"(\d+)(?:-(\d+))?", word)
        if match is None or not int(match[1]) <= int(match[2] or match[1]) < len(problem.vertices):
            raise InputError(
                f"{word!r} names no vertices of the mesh. Count them from 0 to {len(problem.vertices) - 1}."
            )
        indices += range(int(match[1]), int(match[2] or match[1]) + 1)
    return indices


def field(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        words = _words(text, literal=False)
    try:
        return np.array(words, float)
    except ValueError as error:
        raise InputError(f"{text} must hold only numbers, one for each vertex ({error}).") from None


def _words(text: str, *, literal: bool) -> list[str]:
    if not literal:
        try:
            text = decoded(plain(Path(text).read_bytes()))
        except OSError as error:
            raise InputError(f"{text!r} is neither numbers nor a file that can be read ({error.strerror}).") from None
    return re.findall(r"[^\s,;]+", re.sub(r"#.*", "", text))
