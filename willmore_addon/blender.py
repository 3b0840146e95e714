"""Blender's data with the types that it has here, where its stubs say less."""

from typing import Annotated, Literal, TypeVar, cast, get_args, get_origin

import bpy
from bpy.types import Mesh, Object

T = TypeVar("T")

Outcome = set[Literal["CANCELLED", "FINISHED", "INTERFACE", "PASS_THROUGH", "RUNNING_MODAL"]]


def present(value: T | None) -> T:
    """For a pointer that may be empty elsewhere in Blender, but not here."""
    assert value is not None
    return value


def mesh_of(obj: Object) -> Mesh:
    assert isinstance(obj.data, Mesh)
    return obj.data


def object_by_id(session_uid: int) -> Object | None:
    """The id outlives undo, which a reference does not."""
    return next((obj for obj in bpy.data.objects if obj.session_uid == session_uid), None)


def named(collection: "bpy.types.bpy_prop_collection[T]", name: str | tuple[str, None]) -> T | None:
    return cast(T | None, collection.get(name))  # the stubs have it return only its default


def set_bytes(owner: bpy.types.PropertyGroup, name: str, value: bytes) -> None:
    """As a custom property. Blender would cut one that it overwrites at the first zero."""
    if owner.get(name) is not None:
        del owner[name]
    owner[name] = value


def widen_undo_step() -> None:
    """Make the next undo step hold the whole file.

    In Edit Mode it holds only the mesh, and in Texture Paint only the image, unless a data-block has come or gone.
    """
    bpy.data.texts.remove(bpy.data.texts.new("Willmore Probe"))


def declare_properties(cls: type) -> None:
    """Turn `frames: Annotated[int, IntProperty()]`, which mypy reads, into Blender's `frames: IntProperty()`."""
    for base in cls.__mro__:
        hints = getattr(base, "__annotations__", {})
        hints.update({name: get_args(hint)[1] for name, hint in hints.items() if get_origin(hint) is Annotated})
