"""Results show themselves in a notebook."""

import re
from base64 import b64decode
from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pytest

from solver_core import evolve, pictures
from solver_core.mesh import shapes
from solver_core.results import Branch, Equilibrium

from .meshes import egg, joined

Image = pytest.importorskip("PIL.Image")


def images(html):
    return [np.array(Image.open(BytesIO(b64decode(data)))) for data in re.findall(r'base64,([^"]*)', html)]


def parsed(html):
    return ElementTree.fromstring(re.sub(r"<(br|img[^>]*)>", r"<\1/>", html))


def rest(energy, stable, warnings=()):
    vertices, cells = egg(1)
    modes, numbers = vertices[None] ** 2, (energy, 12.5, 4.1, -6, -12, 0.01, stable, np.array([7.5]))
    return Equilibrium(vertices, cells, -vertices[:, 2], vertices, *numbers, modes, modes, 0 * vertices, "", warnings)


def test_a_ball_is_drawn_as_a_disc_in_front_of_what_it_hides():
    vertices, cells = shapes.sphere(3)
    both = joined((0.5 * vertices - 3 * pictures.VIEW[2], cells), (vertices, cells))
    (image,) = images(pictures.shape(*both, np.repeat([-1.0, 1.0], len(vertices)), ""))
    covered = image[image[..., 3] > 0]
    assert len(covered) / image[..., 0].size == pytest.approx(np.pi / 4 * 0.94**2, rel=0.015)
    assert (covered[:, 0] > covered[:, 2]).all()


@pytest.mark.parametrize(("mesh", "count"), [(egg(1), 2), (shapes.circle(12), 0), (shapes.disc(2), 2)])
def test_a_flow_shows_its_ends_and_its_numbers(mesh, count):
    flow = evolve(*mesh, end_time=1e-4, remesh=False, frames=2)
    html = flow._repr_html_()
    assert len(images(html)) == count
    assert f"{flow.history.energy[-1]:.6g} ±" in "".join(parsed(html).itertext())
    assert "nan" not in re.sub(r'base64,[^"]*', "", html)


def test_an_equilibrium_says_whether_it_is_stable_and_text_stays_text():
    text = "".join(parsed(rest(29.899, False, ("<b>&",))._repr_html_()).itertext())
    assert all(words in text for words in ("unstable", "29.899 ± 0.01", "7.5", "<b>&"))


def test_a_branch_is_dashed_up_to_where_it_gains_stability():
    rests = tuple(rest(energy, energy > 2) for energy in (1, 2, 4))
    branch = Branch("<v>", np.array([0.9, 0.8, 0.7]), rests, np.array([0.75]), np.zeros(0), "end")
    (*first, _), (*second, _) = branch.stretches()
    np.testing.assert_allclose(np.hstack([first, second]), [[0.9, 0.8, 0.75, 0.75, 0.7], [1, 2, 3, 3, 4]])
    lines = parsed(branch._repr_html_()).findall(".//{*}polyline")
    assert ["stroke-dasharray" in line.attrib for line in lines] == [True, False]
    assert branch.to_csv().splitlines()[::3] == [
        "value,energy,energy_error,area,volume,tension,pressure,stable,rate_1",
        "0.7,4,0.01,12.5,4.1,-6,-12,1,7.5",
    ]
