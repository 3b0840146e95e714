"""A digest of the animation that a bake follows. It reads curves and settings, so it is the same at every frame."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import bpy
import numpy as np
from bpy.types import ID, Curve, FCurve, Key, Lattice, Mesh, MetaBall, Object

from ..blender import present
from ..settings import settings_of
from . import baked, mesh_data, obstacles

POSE = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "rotation_mode", "scale")
PLACE = (*POSE, "delta_location", "delta_rotation_euler", "delta_scale", "parent", "parent_bone")
OF_THE_INTERFACE = ("rna_", "name", "select", "is_", "show_exp", "active", "use_pin", "use_fake", "tag", "texspace")
KEYFRAMES = {"co": 2, "handle_left": 2, "handle_right": 2, "interpolation": 1, "easing": 1}


def digest(obj: Object) -> str:
    """Empty if the object's settings follow nothing."""
    settings, scene = settings_of(obj), present(bpy.context.scene)
    leaders = [settings.front_object] if settings.front == "OBJECT" else []
    if settings.follow_timeline:
        leaders += [hook.object for hook in settings.hooks]
        leaders += obstacles.members(settings.obstacles, obj) if settings.obstacles else []
    elif not leaders:
        return ""
    walk = _Walk(obj)
    clock = scene.frame_start, scene.frame_end, scene.render.fps, scene.render.fps_base
    parts = [clock if settings.follow_timeline else None, *walk.curves(obj)]
    if leaders:  # only then does it matter where the object is
        parts += [*walk.placed(obj), *(part for leader in leaders for part in walk.whole(leader))]
    return checksum(parts)


def of_sources(stand_in: Object, sources: list[Object]) -> str:
    walk = _Walk(stand_in)
    return checksum(part for source in sources for part in walk.whole(source))


def checksum(parts: Iterable[object]) -> str:
    total = 0
    for part in parts:
        total = zlib.crc32(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode(), total)
    return f"{total:08x}"


def curves_of(owner: ID) -> list[FCurve]:
    """Its keyframes and its drivers."""
    animation = getattr(owner, "animation_data", None)
    keyed = [curve for holder in baked.played_by(animation) for curve in holder.fcurves]
    return [*keyed, *(animation.drivers if animation else ())]


class _Walk:
    """Through all that moves an object, but not into the one that flows, whose own bake is no input."""

    def __init__(self, flowing: Object) -> None:
        self._seen: set[ID] = {flowing}

    def whole(self, owner: ID | None) -> Iterator[object]:
        if not isinstance(owner, Object | Mesh | Curve | Lattice | MetaBall | Key) or owner in self._seen:
            return
        self._seen.add(owner)
        yield from self.curves(owner)
        if isinstance(owner, Object):
            bones = list(owner.pose.bones) if owner.pose else []
            yield from self.placed(owner)
            yield from self._values(owner, bones, POSE)
            yield from self._values(owner, [*owner.modifiers, *(one for bone in bones for one in bone.constraints)])
            yield from self.whole(owner.data)
        elif isinstance(owner, Key):
            yield from self._values(owner, owner.key_blocks, ("value", "mute"))
            yield from (mesh_data.key_points(key) for key in owner.key_blocks)
        elif isinstance(owner, Mesh):
            yield mesh_data.fingerprint(owner)
        else:
            splines = getattr(owner, "splines", ())
            points = [point for spline in splines for point in (*spline.points, *spline.bezier_points)]
            yield from self._values(
                owner, [owner, *points, *getattr(owner, "points", ()), *getattr(owner, "elements", ())]
            )
        yield from self.whole(getattr(owner, "shape_keys", None))

    def placed(self, obj: Object) -> Iterator[object]:
        yield from self._values(obj, [obj], PLACE)
        yield from self._values(obj, obj.constraints)

    def curves(self, owner: ID) -> Iterator[object]:
        for curve in curves_of(owner):
            yield curve.data_path, curve.array_index, curve.mute, curve.extrapolation
            for name, width in KEYFRAMES.items():
                yield mesh_data.read(curve.keyframe_points, name, np.float32 if width > 1 else np.int32, width)
            yield from self._values(None, curve.modifiers)
            if curve.driver:
                yield curve.driver.expression
                for target in (target for variable in curve.driver.variables for target in variable.targets):
                    yield target.data_path, target.transform_type, _slider(target.id, target.data_path)
                    yield from self.whole(target.id)
        for track in getattr(getattr(owner, "animation_data", None), "nla_tracks", ()):
            yield track.mute
            yield from self._values(None, track.strips, ("frame_start", "frame_end", "scale", "mute", "use_reverse"))

    def _values(self, owner: ID | None, structs: Iterable[Any], names: Iterable[str] = ()) -> Iterator[object]:
        """Those that no curve of their `owner` sets. With no `names`, all that can be set."""
        keyed = {(curve.data_path, curve.array_index) for curve in curves_of(owner)} if owner else set()
        for struct in structs:
            for name in names or _settable(struct):
                value = getattr(struct, name)
                if isinstance(value, bpy.types.bpy_struct):
                    yield from self.whole(value if isinstance(value, ID) else None)
                    continue
                path = struct.path_from_id(name) if keyed else ""
                items = np.ravel(sorted(value) if isinstance(value, set) else value).tolist()
                yield [item for index, item in enumerate(items) if (path, index) not in keyed]


def _settable(struct: Any) -> list[str]:
    properties = struct.bl_rna.properties
    return [
        one.identifier for one in properties if not (one.is_readonly or one.identifier.startswith(OF_THE_INTERFACE))
    ]


def _slider(owner: ID | None, path: str) -> object:
    """The custom property that a driver reads, unless it is animated itself."""
    if owner is None or not path.endswith('"]') or any(curve.data_path == path for curve in curves_of(owner)):
        return None
    try:
        return np.ravel(owner.path_resolve(path)).tolist()
    except ValueError:
        return None
