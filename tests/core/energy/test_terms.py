"""A term that the core has never seen plugs in, with no change to a scheme."""

from contextlib import suppress

import numpy as np
import pytest

from solver_core.arrays import dot, norm
from solver_core.energy.terms import Action, Term, Terms
from solver_core.errors import Stop
from solver_core.results import Snapshot
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings
from solver_core.solve.adaptive.scheme import AdaptiveScheme

from ..meshes import cube, egg


class Stretch(Term):
    """The energy σA, with its stiffness as a sparse matrix or as what applies it."""

    def __init__(self, tension, dense=False):
        self.tension, self.dense, self.gaps = tension, dense, []

    def energies(self, membrane):
        return self.tension * membrane.surface.barycentric_areas

    def action(self, moment):
        action, matrix = Action(), moment.pattern.matrix(self.tension * moment.time_step * moment.stiffness)
        action.force = -self.tension * dot(moment.membrane.surface.area_gradient, moment.membrane.normals)
        action.matrices = [matrix.dot if self.dense else matrix]
        return action

    def carried(self, membrane, change, time):
        self.gaps.append(np.abs(change.field(change.old.positions) - membrane.surface.positions).max())
        return membrane


def flowed(mesh, term, **settings):
    prepared, records = Prepared(*mesh, Settings(**settings)), []
    scheme = AdaptiveScheme(prepared.membrane, prepared.plan, Terms([term]))
    with suppress(Stop):
        for step in scheme.steps():
            records.append(step.record)
    return scheme.membrane, records, prepared.size


@pytest.mark.parametrize("dense", [False, True])
def test_a_tension_shrinks_a_sphere_to_its_exact_radius(dense):
    """2π(2 - cr)² + 4πσr² is least at r = 2c / (c² + 2σ)."""
    membrane, records, size = flowed(egg(3), Stretch(8.0, dense), spontaneous_curvature=-2)
    preferred, surface = 2 * size, membrane.surface
    radius = 2 * preferred / (preferred**2 + 16)
    assert norm(surface.positions - surface.part_centres) == pytest.approx(radius, rel=0.01)
    assert records[-1].energy == pytest.approx(2 * np.pi * ((2 - preferred * radius) ** 2 + 16 * radius**2), rel=0.01)


def test_a_sparse_and_a_dense_matrix_hold_the_flow_back_alike():
    ends = [
        flowed(egg(3), Stretch(50.0, dense), end_time=2e-3, time_step=5e-5, remesh=False)[0] for dense in (False, True)
    ]
    np.testing.assert_allclose(*(end.surface.positions for end in ends), atol=1e-5)


def test_terms_take_turns_at_a_frame_until_only_one_changes_it():
    class Even(Term):
        def finished(self, start, snapshot):
            return snapshot._replace(positions=snapshot.positions + snapshot.positions % 2)

    class Large(Term):
        def finished(self, start, snapshot):
            return snapshot if snapshot.positions >= 5 else snapshot._replace(positions=snapshot.positions + 3)

    assert Terms([Large(), Even()]).finished(None, Snapshot(1.0, 0, None)).positions == 8


def test_a_term_hears_of_each_new_mesh_and_of_the_map_to_it():
    term = Stretch(0.1)
    records = flowed(cube(2), term, spontaneous_curvature=-1)[1]
    assert len(term.gaps) == sum(record.remeshed for record in records) > 1
    assert max(term.gaps) < 0.05
