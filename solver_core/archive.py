"""Problems and results as the bytes of an .npz file: arrays, and JSON that names them. Reading one runs no code."""

import json
import sys
from dataclasses import fields, is_dataclass
from io import BytesIO
from typing import Any

import numpy as np

from . import results
from .energy.terms import Term
from .errors import InputError
from .keyed import Keyed

VERSION = "1.2.0"
FORMAT, MARK = 1, "Willmore Flow result"


def packed(**contents: Any) -> bytes:
    arrays: dict[str, Any] = {}
    header = {"kind": MARK, "format": FORMAT, "version": VERSION}
    header |= {name: _encoded(value, name, arrays) for name, value in contents.items()}
    np.savez(data := BytesIO(), header=np.frombuffer(json.dumps(header, indent=1).encode(), np.uint8), **arrays)
    return data.getvalue()


def unpacked(data: bytes, name: str) -> dict[str, Any]:
    """The contents, and the "version" that wrote them."""
    try:
        with np.load(BytesIO(data), allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            if header["kind"] != MARK:
                raise ValueError
            if header["format"] <= FORMAT:
                return {key: _decoded(value, arrays) for key, value in header.items()}
    except MemoryError:
        raise
    except Exception as error:  # zip, JSON and the classes each fail in their own ways
        raise InputError(
            f"{name} is no result of Willmore Flow {VERSION}, or is damaged. Give another file."
        ) from error
    raise InputError(f"{name} is from Willmore Flow {header.get('version')}, and this is {VERSION}. Update it.")


def are_equal(first: Any, second: Any) -> bool:
    """As far as a file tells."""
    ours, theirs = dict[str, Any](), dict[str, Any]()
    same = _encoded(first, "", ours) == _encoded(second, "", theirs)
    return same and all(np.array_equal(array, theirs[name]) for name, array in ours.items())


def _encoded(value: Any, path: str, arrays: dict[str, Any]) -> Any:
    """An array is named by its `path`, such as result/equilibria/3/modes."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.dtype == object):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple | range | set | frozenset):
        ordered = sorted(value) if isinstance(value, set | frozenset) else value
        items = [_encoded(item, f"{path}/{number}", arrays) for number, item in enumerate(ordered)]
        return {"tuple": items} if isinstance(value, tuple) else items
    if isinstance(value, dict):
        return {"dict": {name: _encoded(item, f"{path}/{name}", arrays) for name, item in value.items()}}
    if hasattr(value, "__array__"):
        arrays[path] = np.asarray(value)
        return {"array": path}
    if is_dataclass(value) and _classes().get(name := type(value).__name__) is type(value):
        return {"class": name, **_encoded({one.name: getattr(value, one.name) for one in fields(value)}, path, arrays)}
    raise InputError(
        f"A file cannot record {path.rpartition('settings/')[2]}, which is a {type(value).__name__}. "
        "Give numbers, arrays and names, or no file."
    )


def _decoded(value: Any, arrays: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "tuple" in value:
        return tuple(_decoded(value["tuple"], arrays))
    items = {name: _decoded(item, arrays) for name, item in value["dict"].items()}
    return _classes()[value["class"]](**items) if "class" in value else items


def _classes() -> dict[str, Any]:
    """The package's own that hold only data: the public ones, the results, and what presets bring."""
    package = str(__package__)
    known = [
        *vars(sys.modules[package]).values(),
        *vars(results).values(),
        *Term.__subclasses__(),
        *Keyed.__subclasses__(),
    ]
    return {
        one.__name__: one
        for one in known
        if isinstance(one, type) and is_dataclass(one) and one.__module__.startswith(f"{package}.")
    }
