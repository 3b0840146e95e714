"""The settings on each object, under the solver's names. Each section has a file."""

import json
from typing import Annotated

from bpy.props import IntProperty, PointerProperty, StringProperty
from bpy.types import Object, VertexGroup

from ..blender import named
from ..core import Keywords, Refusal
from .flow import Flow
from .front import Front
from .marks import MARKS, Marks
from .materials import Materials, WillmorePhase
from .membrane import Membrane
from .playback import Playback
from .section import Section, as_degrees
from .solver import Solver
from .strengths import STRENGTHS, Strengths
from .terms import FORCE_GROUPS, Terms
from .timeline import Timeline, WillmoreHook

# Settings get the oldest format that holds all that they use, so that older releases can bake them if they know how.
FORMAT_VERSION = 3
OF_FORMAT_3: tuple[str, ...] = ("puddle", "light", "follow_timeline", *STRENGTHS)  # and a front
OF_FORMAT_3 += ("free_group", "phases", "gaussian_modulus", "line_tension", "stickiness", "self_stickiness")

# The settings that name a vertex group, and their defaults. Under its default name, a group may be missing.
GROUPS = MARKS | dict.fromkeys(
    ("free_group", "paint_group", "region_group", "bulge_group", "front_group", *FORCE_GROUPS), ""
)


class WillmoreSettings(Flow, Playback, Membrane, Materials, Marks, Terms, Solver, Strengths, Front, Timeline):
    version: Annotated[int, IntProperty(default=1, options={"HIDDEN"})]  # unstamped settings are of the first format
    group_names: Annotated[str, StringProperty(default="[]", options={"HIDDEN"})]

    @property
    def is_effect(self) -> bool:
        return any((self.solid, self.refine, self.inflate, self.melt_first, self.paint_top, not self.use_paint))

    @property
    def is_directed(self) -> bool:
        """Whether something acts on the shape from one side, so that its place in the world matters."""
        forces = self.force, self.gravity, self.relative_force, self.relative_gravity
        return any((self.obstacles, *forces, self.puddle, self.active_hooks, self.front in ("DIRECTION", "OBJECT")))

    def note_format(self) -> None:
        if self.version <= FORMAT_VERSION:
            is_new = any((self.is_effect, self.soft_region, self.keep_sharp, self.sharp_angle, self.has_terms))
            self.version = 2 if is_new or self.quality != "NORMAL" or self.tolerance else 1
            clings = self.obstacles and any(settings_of(one).stickiness for one in self.obstacles.all_objects)
            if self.front != "NONE" or clings or any(getattr(self, name) for name in OF_FORMAT_3):
                self.version = 3

    def stamp(self) -> None:
        """Note the format, and the vertex groups as they are now named."""
        self.note_format()
        self.group_names = json.dumps(self.owner.vertex_groups.keys())

    def group(self, setting: str) -> VertexGroup | None:
        """The vertex group that a setting names, also if it was renamed since. None if there is none."""
        return self.group_named(getattr(self, setting))

    def group_named(self, name: str) -> VertexGroup | None:
        groups, known = self.owner.vertex_groups, json.loads(self.group_names)
        if name in known and name not in groups and len(groups) >= len(known):
            successor = groups[known.index(name)]
            return None if successor.name in known else successor
        return named(groups, name)

    def follow_groups(self) -> None:
        for hook in self.hooks:
            if (group := self.group_named(hook.group)) is not None:
                hook.group = group.name
        for setting, group in [(setting, self.group(setting)) for setting in GROUPS]:
            if group is not None and getattr(self, setting) != group.name:
                use_paint = self.use_paint
                setattr(self, setting, group.name)
                self.use_paint = use_paint
        self.stamp()

    def check_version(self) -> None:
        if self.version > FORMAT_VERSION:
            raise Refusal("These settings come from a newer Willmore Flow. Update the add-on.")

    def keywords(self) -> Keywords:
        """The keywords of `evolve` that do not depend on the mesh."""
        self.check_version()
        sections = self.flow_keywords() | self.membrane_keywords() | self.solver_keywords()
        return sections | {"sharp_angle": as_degrees(self.sharp_angle)}

    def copy_to(self, other: "WillmoreSettings") -> None:
        names = [name for cls in type(self).__mro__ if issubclass(cls, Section) for name in cls.__annotations__]
        for phase in other.phases:
            phase.material = None
        other.hooks.clear()
        other.phases.clear()
        other.obstacles = other.front_object = None  # which unsetting alone would leave with one user too many
        for name in names:
            other.property_unset(name)
        for name in names:
            if name not in ("duration", "hooks", "phases") and self.is_property_set(name):
                setattr(other, name, getattr(self, name))
        for hook in self.hooks:
            twin = other.hooks.add()
            twin.group, twin.object, twin.bone = hook.group, hook.object, hook.bone
        for phase in self.phases:
            twin = other.phases.add()
            for name in WillmorePhase.__annotations__:
                setattr(twin, name, getattr(phase, name))


def settings_of(obj: Object) -> WillmoreSettings:
    settings: WillmoreSettings = obj.willmore  # type: ignore[attr-defined]
    return settings


CLASSES = (WillmoreHook, WillmorePhase, WillmoreSettings)


def register() -> None:
    Object.willmore = PointerProperty(type=WillmoreSettings)  # type: ignore[attr-defined, func-returns-value]


def unregister() -> None:
    del Object.willmore  # type: ignore[attr-defined]
