"""The resolution, the tolerance and the error of the energy."""

from pathlib import Path

from solver_core import Problem, evolve
from tests.core.meshes import egg
from willmore_cli.arguments import parser, with_flags
from willmore_cli.writing import write_mesh

from .files import willmore


def test_the_resolution_is_the_flows_for_a_file_and_the_meshs_for_an_example():
    def settings(words):
        return with_flags(Problem(*egg(1)), parser().parse_args(words.split())).settings

    assert settings("run in out") == {}
    assert settings("run in out --resolution 2 --tolerance 0.1") == {"resolution": 2, "tolerance": 0.1}
    assert settings("example cigar out --resolution 2 --tolerance 0.1") == {"tolerance": 0.1}


def test_the_last_line_gives_the_energy_with_its_error(no_plot, capsys):
    flow = evolve(*egg(2), resolution=0.5, frames=2)
    write_mesh(Path("egg.obj"), *egg(2))
    assert willmore("run", "egg.obj", "out", "--resolution", 0.5, "--frames", 2) == 0
    assert f"{flow.history.energy[-1]:.6g} ± {flow.energy_error:.2g}" in capsys.readouterr().out


def test_the_solvers_refusals_name_flags(tmp_path, capsys):
    assert willmore("example", "cigar", tmp_path / "out.obj", "--end-time", 1, "--detail", 1) == 2
    assert "Both --end-time and detail" in capsys.readouterr().err
