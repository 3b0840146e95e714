"""Tables of weights and lists of vertices, as people and spreadsheets save them."""

import numpy as np
import pytest

from solver_core import InputError, Problem
from willmore_cli.values import field, vertex_list

from .files import POINTS, TRIANGLES, saved

TABLES = [
    "0\n0.25\n1\n0.5\n",
    "0 0.25 1\n0.5",
    "0, 0.25, 1, 0.5,",
    "[0, 0.25, 1,\n 0.5]",
    '"0"\n"0.25"\n"1"\n"0.5"\n',
    "Weights of scan 12, left\n\nweight\n0\n.25\n1\n5e-1 # the tip\n",
    "My weights\n0\n0,25\n1\n0,5\n",
    '"weight"\r\n"0,0"\r\n"0,25"\r\n"1"\r\n"0,5"\r\n',
    "0%\n25%\n100%\n50 %\n",
    "0,0\n1,0.25\n2,1\n3,0.5\n",
    ",0\n0,0\n1,0.25\n2,1\n3,0.5\n",
    '"","x"\n"1",0\n"2",0.25\n"3",1\n"4",0.5\n',
    "sep=;\nExport;;\nvertex;Gewicht;\n3;0,5;\n2;1;\n1;0,25;\n0;0;\n;;\n",
    "x\tWeight\tz\n7\t0\t1\n7\t0.25\t1\n7\t1\t1\n7\t0.5\t1\n",
    "```\nvertex,weight\n(1),(%)\n0,0\n1,25%\n2,100%\n3,50%\n```",
    "name,weight\nnose,0\near,0.25\neye,1\nchin,0.5\n",
]


@pytest.mark.parametrize("text", TABLES)
def test_each_table_gives_the_same_weights(text):
    assert field(str(saved("weights.csv", text)), 4, "weight").tolist() == [0, 0.25, 1, 0.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\n1\n1\n", "has 3 rows"),
        ("vertex,weight\n0,1\n1,1\n", "has 2 rows"),
        ("0,5\n0,5\n", "has 2 rows"),
        ("O.5\n1\n1\n1\n", "has 3 rows"),
        ("0\n#N/A\n1\n1\n", "#N/A"),
        ("vertex,weight\n0,1\n1,\n2,1\n3,1\n", "only numbers"),
        ("vertex,weight\n0,1\n1,1\n1,1\n3,1\n", "does not count"),
        ("a,b\n7,1\n7,1\n7,1\n7,1\n", "several columns"),
        ("1,234\n5\n6\n7\n", "two ways"),
        ("", "is empty"),
        ("vertex,weight\n0,\n1,\n2,\n3,\n", "only lists vertices"),
    ],
)
def test_a_table_that_is_in_doubt_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        field(str(saved("weights.csv", text)), 4, "weight")


@pytest.mark.parametrize(
    "text",
    [
        "1,3-5",
        "1 3 – 5",
        '"1";"3";"4";"5"',
        "[1, 3, 4, 5]",
        "Selection of 2 May\nvertex\n1\n3\n4\n5\n",
        '"Point ID","Points:0"\n1,0.5\n3,2\n4,2\n5,2\n',
        ",vertex\n0,1\n1,3\n2,4\n3,5\n",
        "".join(f"{number:.18e}\n" for number in (1, 3, 4, 5)),
    ],
)
def test_each_list_gives_the_same_vertices(text):
    assert np.array_equal(vertex_list(str(saved("list.txt", text)), Problem(POINTS, TRIANGLES)), [1, 3, 4, 5])


def test_a_line_that_may_be_a_damaged_vertex_is_not_skipped_in_silence(capsys):
    for text, told in (("vertex\n1\n3", False), ("vertex\nn/a\n3", True), ("vertex,x\nabout 1,2\n3,2", True)):
        assert vertex_list(str(saved("list.txt", text)), Problem(POINTS, TRIANGLES))[-1] == 3
        assert ("for a heading" in capsys.readouterr().err) == told


@pytest.mark.parametrize("text", ["1,2.5", "1\n-2", "1\nx\n2", "a,b\n1,2", "nothing"])
def test_a_list_that_is_in_doubt_is_refused(text):
    with pytest.raises(InputError):
        vertex_list(str(saved("list.txt", text)), Problem(POINTS, TRIANGLES))
