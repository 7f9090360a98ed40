import gzip
import json

import gudhi
import jsonschema
import networkx as nx
import pytest
import toponetx
import torch
import xgi

import torchsimplex as ts
from tests.io.samples import content
from torchsimplex.io import write_whole

SIMPLICES = [[10, 30, 40, 50], [20, 40, 70], [50, 70], [40, 50], [99]]


def test_nverts_from_either_file_or_the_folder(tmp_path):
    (tmp_path / "mail-nverts.txt").write_text("3\n2\n3\n")
    (tmp_path / "mail-simplices.txt.gz").write_bytes(gzip.compress(b"1\n2\n9\n9\n4\n9\n2\n1\n"))
    for path in (tmp_path, *tmp_path.iterdir()):
        assert content(ts.read(path)) == content(ts.SimplicialComplex.from_simplices([[1, 2, 9], [9, 4]]))
    assert ts.read(tmp_path, count_repeats=True).weight.tolist() == [2]
    (tmp_path / "mail-nverts.txt").write_text("3\n2\n")
    with pytest.raises(ts.io.FormatError, match="cut off"):
        ts.read(tmp_path)


def test_nverts_holds_whole_numbers_however_they_are_saved(tmp_path):
    (tmp_path / "mail-nverts.txt").write_text("# sizes\n3.0\n2.0\n")
    (tmp_path / "mail-simplices.txt").write_text("001\n2\n9\n09\n10\n")
    assert content(ts.read(tmp_path)) == content(ts.SimplicialComplex.from_simplices([[1, 2, 9], [9, 10]]))
    (tmp_path / "mail-simplices.txt").write_text("1\n2\nnine\n9\n10\n")
    with pytest.raises(ts.io.FormatError, match=r"line 3.*'nine'"):
        ts.read(tmp_path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("sizes", "nodes", "simplices"),
    [
        ("3, 2\n", "1, 2 9\n9;4\n", [[1, 2, 9], [9, 4]]),
        ('"3"\t"2"\r\n', "1,2,9\r\n9 4\r\n", [[1, 2, 9], [9, 4]]),
        ("nverts\n3\n2\n", "The mail of 2001\nnode\n1\n2\n9\n9\n4\n", [[1, 2, 9], [9, 4]]),
        ("3\n", f"-1\n0\n{2**70}\n", [[-1, 0, 2**70]]),
        ("", "", []),
        ("\n", "# None yet.\n", []),
    ],
)
def test_nverts_takes_any_separators_a_header_and_no_simplex(tmp_path, sizes, nodes, simplices):
    (tmp_path / "mail-nverts.txt").write_text(sizes)
    (tmp_path / "mail-simplices.txt").write_text(nodes)
    assert content(ts.read(tmp_path)) == content(ts.SimplicialComplex.from_simplices(simplices))


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_graph_files_are_told_by_content(tmp_path, write):
    graph = nx.relabel_nodes(nx.karate_club_graph(), "Zoë {}".format)
    graph.add_node("alone")
    nx.set_edge_attributes(graph, 1, "weight")
    write(graph, tmp_path / "graph")
    assert content(ts.read(tmp_path / "graph")) == content(ts.SimplicialComplex.from_graph(graph))
    (tmp_path / "graph").write_bytes((tmp_path / "graph").read_bytes()[:-40])
    with pytest.raises(ts.io.FormatError, match="not valid"):
        ts.read(tmp_path / "graph")


def test_gml_with_repeated_edges_and_labels(tmp_path):
    nodes = "".join(f'node [ id {node} label "same" ]' for node in range(3))
    edges = "".join(f"edge [ source {u} target {v} ]" for u, v in ((0, 1), (1, 2), (2, 0), (0, 1)))
    (tmp_path / "g.gml").write_text(f"graph [ {nodes} {edges} ]")
    with pytest.warns(UserWarning, match="named by their id"):
        assert ts.read(tmp_path / "g.gml").face.T.tolist() == [[0, 1, 2]]


def test_the_hif_standards_own_files(data_root, tmp_path):
    schema = json.loads((data_root / "hif/hif_schema.json").read_text())
    good, bad = (sorted((data_root / "hif" / folder).iterdir()) for folder in ("compliant", "non-compliant"))
    assert good and bad
    for path in (*good, data_root / "hif/lesmis.hif.json"):
        ts.io.write_hif(X := ts.read(path), tmp_path / "copy.json")
        jsonschema.validate(json.loads((tmp_path / "copy.json").read_text()), schema)
        assert content(ts.read(tmp_path / "copy.json")) == content(X)
    for path in bad:
        with pytest.raises(ts.io.FormatError, match=r"not valid HIF: .* (lacks|has) "):
            ts.read(path)


@pytest.mark.parametrize(
    "X",
    [
        ts.SimplicialComplex(
            [[0, 1], [1, 2], [2, 3]], [[0], [3]], 6, torch.tensor([0.25, 0], dtype=torch.float64)
        ),
        ts.SimplicialComplex.from_graph(nx.complete_graph("dcba"), [("a", "b", "c")]),
        ts.SimplicialComplex.from_simplices([[1, "1", 2, 3], [1, 2, 3]], count_repeats=True),
    ],
    ids=repr,
)
def test_hif_round_trip(tmp_path, X):
    ts.io.write_hif(X, tmp_path / "x.hif.gz")
    back = ts.read(tmp_path / "x.hif.gz")
    assert (back.node_ids, content(back)) == (X.node_ids, content(X))
    assert torch.equal(back.adjacency().to_dense(), X.adjacency().to_dense())
    ts.io.write_hif(X, tmp_path / "x.json")
    assert content(ts.io.from_xgi(xgi.read_hif(tmp_path / "x.json"))) == content(X)


def test_other_libraries_objects():
    X, tree = ts.SimplicialComplex.from_simplices(SIMPLICES), gudhi.SimplexTree()
    for simplex in SIMPLICES:
        tree.insert(simplex)
    for back in (
        ts.io.from_xgi(xgi.Hypergraph(SIMPLICES)),
        ts.io.from_xgi(ts.io.to_xgi(X)),
        ts.io.from_toponetx(toponetx.SimplicialComplex(SIMPLICES)),
        ts.io.from_toponetx(ts.io.to_toponetx(X)),
        ts.io.from_gudhi(tree),
        ts.io.from_gudhi(ts.io.to_gudhi(X)),
    ):
        assert content(back) == content(X)
    graph = ts.io.to_networkx(X)
    assert content(ts.SimplicialComplex.from_graph(graph, hollow=[(40, 50, 70)])) == content(X)
    assert (nx.to_numpy_array(graph, weight="simplicial_weight") == ts.io.to_scipy(X).toarray()).all()

    named = ts.SimplicialComplex.from_simplices([["a", "b", "c"], ["c", "dd"], ["alone"]])
    assert (
        content(ts.io.from_xgi(ts.io.to_xgi(named)))
        == content(ts.io.from_toponetx(ts.io.to_toponetx(named)))
        == content(named)
    )
    with pytest.raises(ValueError, match="by_index"):
        ts.io.to_gudhi(named)
    assert ts.io.to_gudhi(named, by_index=True).num_simplices() == 5 + 4 + 1


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), write_whole(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_gudhi_needs_a_simplex_tree():
    gudhi = pytest.importorskip("gudhi")
    with pytest.raises(TypeError, match="create_simplex_tree"):
        ts.io.from_gudhi(gudhi.RipsComplex(points=[[0, 0], [0, 1]]))
