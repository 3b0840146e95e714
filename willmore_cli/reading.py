"""A mesh file as a document, or one line on why it is none."""

import os
from pathlib import Path

import numpy as np

from solver_core import InputError, Problem

from .formats import FORMATS, SUFFIXES, format_of
from .formats.base import Document, Unreadable
from .model.solving import Subject

__all__ = ["FORMATS", "read_document", "read_mesh"]


def read_mesh(path: Path) -> Problem:
    """The triangles alone, or a curve's segments in its plane."""
    return Subject(read_document(path).mesh).problem


def read_document(path: Path) -> Document:
    if os.path.isdir(path):  # noqa: PTH112 (Path's can raise)
        raise InputError(f"{path} is a folder. Give a mesh file.")
    if (kind := format_of(path)) is None:
        raise InputError(f"{path} is of no known format. Give one of {SUFFIXES}.")
    try:
        with np.errstate(all="ignore"):
            if (data := path.read_bytes()).startswith(b"version https://git-lfs"):
                raise Unreadable("it is only a pointer of Git LFS", "Fetch the file with git lfs pull")
            if not data:
                raise Unreadable("it is empty")
            document = kind.read(data, path)
            if not len(document.mesh.faces):
                raise Unreadable("it holds no faces")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except MemoryError:
        raise
    except Exception as error:  # JSON and XML can have any shape, and what takes them apart then fails in any way
        reason = error if isinstance(error, Unreadable) else Unreadable("it is damaged")
        raise InputError(f"Cannot read {path} as {kind.name}: {reason}. {reason.cure}.") from error
    if len(broken := np.flatnonzero(~np.isfinite(document.mesh.points).all(axis=1))):
        raise InputError(f"{path} has NaN or infinity among its coordinates. Move or delete those vertices.", broken)
    return document
