"""Labels, known classes and features, in the shapes of public files, land on the right nodes."""

import json
import re
import shlex
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from torchsimplex.cli._arguments import build_parser
from torchsimplex.cli._input import describe_matches, features_of, load
from torchsimplex.cli._terminal import Terminal

N = 12
FROM_0, FROM_1, PAPERS = list(range(N)), list(range(1, N + 1)), [101 + 7 * n for n in range(N)]
NAMES = ["yew", "ash", "Zoë", "elm", "fir", "oak", "pine", "birch", "cedar", "lime", "palm", "teak"]
SHUFFLED = [7, 0, 11, 2, 5, 9, 1, 4, 10, 3, 8, 6]
CLASSES = [0, 0, 1, 2, 1, 1, 0, 2, 2, 1, 0, 2]
WORDS = [["red", "green", "blue"][number] for number in CLASSES]
X = np.array([[n / 4 + 0.1, n % 3, 7 - n / 8] for n in range(N)])
HELD = [sorted({n % 5, (3 * n) % 7, 8 - n % 2}) for n in range(N)]
BAG = np.array([[int(word in held) for word in range(9)] for held in HELD])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def given(ids, *flags, **files):
    """The nodes of a path through ``ids`` with their values, and all that was said."""
    Path("graph.csv").write_text("".join(f"{a},{b}\n" for a, b in pairwise(ids)), "utf-8")
    for name, text in files.items():
        Path(name).write_text(text, "utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        nodes = load(build_parser().parse_args(["cluster", "graph.csv", *flags]), Terminal()).nodes
    return nodes, "\n".join([*(str(warning.message) for warning in caught), *describe_matches(nodes)])


def rows(pattern, ids, header=None, order=SHUFFLED):
    """A line for each node. ``row`` and ``line`` count from 0 and 1."""
    body = [
        pattern.format(
            id=ids[n],
            row=row,
            line=row + 1,
            number=CLASSES[n],
            word=WORDS[n],
            name=NAMES[n].title(),
            x=X[n],
            bag=",".join(map(str, BAG[n])),
            held=",".join(map(str, HELD[n])),
            hot=" ".join(str(int(CLASSES[n] == c)) for c in range(3)),
            big=9000 + 13 * n,
        )
        for row, n in enumerate(order)
    ]
    return "\n".join(body if header is None else [header, *body]) + "\n"


def listed(pattern, header=None):
    return rows(pattern, FROM_0, header, FROM_0)


def assert_classes(nodes, ids, flag="labels"):
    found = dict(zip(nodes.values[flag].ids, nodes.values[flag].data, strict=True))
    assert set(found) == set(ids)
    assert len(set(found.values())) == len({(found[i], c) for i, c in zip(ids, CLASSES, strict=True)}) == 3


def features(nodes, ids):
    found = features_of(nodes)[[nodes.ids.index(node) for node in ids]]
    return found.toarray() if scipy.sparse.issparse(found) else found


BY_ID = {
    "SNAP": ("{id} {number}", None),
    "struc2vec": ("{id} {number}", "node label"),
    "class first": ("{word},{id}", None),
    "unknown header": ("{id},{word}", "who,side"),
    "commented header": ("{id}\t{number}\t{x[1]}", "# node\tlabel\tdegree"),
    "title": ("{id},{word}", "Our classes\n\nnode,class"),
    "MUSAE": ("{id},{big},{name} Inc,{word}", "id,facebook_id,page_name,page_type"),
    "two ids": ("{big},{number},{id}", "id,target,new_id"),
    "Gephi": ("{id},The {name},{word}", "Id,Label,side"),
    "pandas' index": ("{row},{id},{word}", ",paper,label"),
    "pandas' index twice": ("{row},{row},{id},{number}", ",Unnamed: 0,id,y"),
    "indexed by node": ("{id},{number}", ",0"),
    "pandas' header": ("{id},{word}", "0,1"),
    "write.csv": ('"{line}","{id}",{number}', '"","paper","x"'),
    "write.table": ('"{line}" "{id}" "{word}"', '"paper" "x"'),
    "blanks in classes": ("{id} the {word} team", None),
    "one-hot": ("{id} {hot}", None),
    "LINQS": ("{id},{bag},{word}", None),
    "LINQS with numbers": ("{id},{bag},{number}", None),
    "Geom-GCN": ("{id}\t{held}\t{number}", "node_id\tfeature(feature_amount:9)\tlabel"),
    "JSON Lines": ('{{"id": "{id}", "class": {number}}}', None),
}


@pytest.mark.parametrize("ids", [FROM_0, FROM_1, PAPERS, NAMES], ids=["0", "1", "gaps", "names"])
@pytest.mark.parametrize("shape", BY_ID)
def test_classes_by_a_column_of_ids(shape, ids):
    pattern, header = BY_ID[shape]
    nodes, said = given(ids, "--labels", "y", y=rows(pattern, ids, header))
    assert_classes(nodes, ids)
    assert "labels: 12 of 12 nodes matched by column" in said and len(nodes.ids) == N


BY_POSITION = {
    "numbers": listed("{number}"),
    "words": listed("{word}"),
    "header": listed("{number}", "label"),
    "unknown header": listed("{word}", "side"),
    "pandas' header": listed("{word}", "0"),
    "pandas' index": listed("{row},{number}", ",0"),
    "R's row names": listed('"{line}",{number}', '"","x"'),
    "write.table": listed('"{line}" {number}', '"x"'),
    "count first": listed("{number}", "12"),
    "blanks": listed("Team {number}"),
    "one-hot": listed("{hot}"),
    "savetxt": listed("{number:.18e}"),
    "JSON": json.dumps(CLASSES, indent=1),
    "one line": json.dumps(CLASSES),
}


@pytest.mark.parametrize("ids", [FROM_0, FROM_1, sorted(NAMES)], ids=["0", "1", "names"])
@pytest.mark.parametrize("shape", BY_POSITION)
def test_classes_by_position(shape, ids):
    name = "y.json" if shape == "JSON" else "y"
    assert_classes(given(ids, "--labels", name, **{name: BY_POSITION[shape]})[0], ids)


def test_classes_in_other_containers():
    np.save("y.npy", CLASSES)
    gml = "".join(f'node [ id {n} label "{NAMES[n]}" side {CLASSES[n]} ]' for n in SHUFFLED)
    files = {"y.gml": f"graph [ {gml} ]", "y.clu": listed("{number}", "*Vertices 12")}
    files["y.json"] = json.dumps({NAMES[n]: CLASSES[n] for n in SHUFFLED})
    for request, ids in (("y.npy", FROM_0), ("y.clu", FROM_1), ("y.json", NAMES), ("y.gml:side", NAMES)):
        assert_classes(given(ids, "--labels", request, **files)[0], ids)


AMBIGUOUS = {  # The graph's nodes, the file, the right choice, and the nodes that it stands for.
    "node 0 has no edge": (FROM_0[1:], listed("{number}"), "from-0", FROM_0),
    "the last has no edge": (FROM_1[:-1], listed("{number}"), "from-1", FROM_1),
    "a header like a class": (FROM_0, listed("{number}", "0"), "header", FROM_0),
    "a class like a header": (FROM_0[:-1], listed("{number}"), "from-0", FROM_0),
    "names in another order": (NAMES, listed("{number}"), "order", sorted(NAMES)),
    "ids from 1": (FROM_0, rows("{id},{word}", FROM_1, "id,class"), "id,from-0", FROM_0),
    "ids from 0": (FROM_1, rows("{id} {number}", FROM_0), "0,from-1", FROM_1),
    "other ids": (FROM_0, listed("{big},{word}", "id,class"), "from-0", FROM_0),
    "two columns": (FROM_0, rows("{row},{id},{word}", FROM_0, "id,paper_id,class"), "paper_id", FROM_0),
    "numbered names": (FROM_0, rows("{row},{id},{word}", FROM_0, "id,name,class"), "name", FROM_0),
    "an index": (FROM_1[:-1], listed("{row},{word}", ",0"), "from-1", FROM_1),
    "no header": (FROM_0, rows("{row},{id},{word}", FROM_0), "1", FROM_0),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguous_file_is_refused_with_the_flag_that_chooses(case):
    graph, text, choice, ids = AMBIGUOUS[case]
    with pytest.raises(ValueError) as refusal:
        given(graph, "--labels", "y", y=text)
    assert choice in [shlex.split(way)[0] for way in re.findall("--labels-by ([^;]+)", str(refusal.value))]
    assert_classes(
        given(graph, "--labels", "y" + ":class" * (",class" in text), "--labels-by", choice)[0], ids
    )


def test_classes_from_the_source_itself(run):
    Path("papers.csv").write_text("paper,author,field\n1,a,x\n1,b,x\n1,c,x\n2,c,x\n2,d,y\n2,e,y\n")
    flags = ("cluster", "papers.csv", "--group-by", "paper", "--columns", "author", "--labels")
    assert "5 of 5 nodes matched by column 'author'; values from column(s) 'field'" in run(*flags, "field")[2]
    assert "no such file, and no column" in run(*flags, "team")[2]


def test_a_choice_among_columns_of_classes_is_pointed_out():
    said = given(
        NAMES, "--labels", "y", y=rows("{id},{x[1]},{word}", NAMES, "who,sex,team").replace(".0,", "m,")
    )[1]
    assert "from column 'sex'; to choose another, write y:team" in said
    assert_classes(given(NAMES, "--labels", "y:team")[0], NAMES)


COLUMNS = "{x[0]},{x[1]},{x[2]}"
FEATURES = {
    "bare": ("{id}," + COLUMNS, None, X),
    "id last": (COLUMNS + ",{id}", "a,b,c,name", X),
    "numbered": ("{id}," + COLUMNS, "id,0,1,2", X),
    "indexed by node": ("{id}," + COLUMNS, ",0,1,2", X),
    "pandas' index": ("{row},{id}," + COLUMNS, ",node,a,b,c", X),
    "pandas' header": ("{id}," + COLUMNS, "0,1,2,3", X),
    "word2vec": ("{id} {x[0]} {x[1]} {x[2]}", "12 3", X),
    "printed lists": ('{id},"[{x[0]}, {x[1]}, {x[2]}]"', "node,embedding", X),
    "a row of units": ("{id}," + COLUMNS, "node,a,b,c\n-,cm,,kg", X),
    "a class": ("{id}," + COLUMNS + ",{number}", "node,a,b,c,Class", X),
    "LINQS": ("{id},{bag},{word}", None, BAG),
    "packed": ("{id}\t{bag}\t{number}", "node_id\tfeature\tlabel", BAG),
    "packed indices": ("{id}\t{held}\t{number}", "node_id\tfeature(feature_amount:9)\tlabel", BAG),
}


@pytest.mark.parametrize("ids", [FROM_0, PAPERS, NAMES], ids=["0", "gaps", "names"])
@pytest.mark.parametrize("shape", FEATURES)
def test_features_by_a_column_of_ids(shape, ids):
    pattern, header, expected = FEATURES[shape]
    nodes, _ = given(ids, "--features", "x", x=rows(pattern, ids, header))
    np.testing.assert_array_equal(features(nodes, ids), expected)
    assert len(nodes.ids) == N


@pytest.mark.parametrize("ids", [FROM_0, NAMES], ids=["0", "names"])
@pytest.mark.parametrize("header", ["", "node_id,feature_id,value\n", "row,col,data\n", "node,word\n", None])
def test_sparse_layouts_stay_sparse(header, ids):
    value = "" if header == "node,word\n" else ",1.0"
    triples = "".join(f"{ids[n]},{word}{value}\n" for n in SHUFFLED for word in HELD[n])
    text = json.dumps({ids[n]: HELD[n] for n in SHUFFLED}) if header is None else header + triples
    nodes, _ = given(ids, "--features", "x", x=text)
    assert scipy.sparse.issparse(features_of(nodes))
    np.testing.assert_array_equal(features(nodes, ids), BAG)


@pytest.mark.parametrize("ids", [FROM_0, FROM_1], ids=["0", "1"])
def test_matrices_of_features_go_by_position(ids):
    np.save("x.npy", X)
    np.savetxt("x.txt", X, delimiter=", ")
    np.savetxt("counts.txt", BAG, "%d")
    pd.DataFrame(X).to_csv("x.csv", index=False)
    pd.DataFrame(X).to_csv("indexed.csv")
    scipy.sparse.save_npz("x.npz", scipy.sparse.csr_array(X))
    for name in ("x.npy", "x.txt", "x.csv", "indexed.csv", "x.npz", "counts.txt"):
        found = features(given(ids[::-1], "--features", name)[0], ids)
        np.testing.assert_array_equal(found, BAG if name == "counts.txt" else X)


def test_mixed_columns_with_gaps():
    text = 'who;income;member;town\nash;"1.200,5";TRUE;Bern\nelm;;false;\noak;950;NA;Graz\n'
    nodes, said = given(["ash", "elm", "fir", "oak"], "--features", "x", x=text)
    found = [[None if cell != cell else cell for cell in row] for row in features_of(nodes).tolist()]
    assert found == [[1200.5, 1, "Bern"], [None, 0, None], [None] * 3, [950, None, "Graz"]]
    assert "1 node(s) have no features there: 'fir'" in said


@pytest.mark.parametrize(
    ("header", "labels"),
    [("node,a,b,c,side", "x:side"), (None, "x:4"), ("node,a,b,c,side", "named"), ("node,a,b,c,z", "bare")],
)
def test_the_classes_are_no_feature_unless_named(header, labels):
    files = {"named": rows("{id},{word}", FROM_0, "id,side"), "bare": listed("{number}")}
    files["x"] = rows("{id}," + COLUMNS + ",{number}", FROM_0, header)
    for request in ("x", "x:1:"):
        nodes, said = given(FROM_0, "--labels", labels, "--features", request, **files)
        assert features_of(nodes).shape == (N, 3) and "gives classes" in said
    assert features_of(given(FROM_0, "--labels", labels, "--features", "x:1,4")[0]).shape == (N, 2)


@pytest.mark.parametrize("flag", ["--features", "--known", "--labels"])
@pytest.mark.parametrize("ids", [PAPERS, NAMES], ids=["numbers", "names"])
def test_a_node_without_edges_is_kept(flag, ids):
    nodes, said = given([*ids[:7], *ids[8:]], flag, "v", v=rows("{id},{number}", ids))
    assert nodes.ids[-1] == ids[7] and f"1 node(s) have no edge, and are kept: {ids[7]!r}" in said


@pytest.mark.parametrize("flag", ["--features", "--labels"])
def test_a_row_of_totals_is_no_node_unless_the_source_has_one(flag):
    text = rows("{id},{number}", NAMES) + "Total,12\n"
    nodes, said = given(NAMES, flag, "v", v=text)
    assert nodes.ids == sorted(NAMES) and "rows that name no node are skipped" in said
    assert "13 of 13 nodes matched" in given([*NAMES, "Total"], flag, "v")[1]


@pytest.mark.parametrize(
    ("flag", "text", "message"),
    [
        ("--labels", rows("{id},{name}", FROM_0, "Id,Label"), "a class of its own"),
        ("--labels", "graph [ node [ id 0 side 1 ] ]", "v:NAME; they have 'side'"),
        ("--labels", listed("{id},{word}") + "3,pink\n", "line 13: node 3 has a second label"),
        ("--labels", "first 0 1 2 3 4\nsecond 5 6 7\nthird 8 9 10 11\n", "could name the nodes"),
        ("--labels", listed("{held}"), "several classes or nodes"),
        ("--labels", "red\nred\nblue\n", "3 rows and no ids, and the 12 nodes are 0, 1"),
        ("--known", "a,x\nb,y\n", "column 0 holds 'a', 'b', and the 12 nodes are 0, 1, 2"),
        ("--features", listed("{id},{x[0]}") + "3,1\n", "line 13: node 3 has a second row"),
        ("--features", listed("{id},{x[0]}", "id,x") + "12,tall\n", "line 14: column 'x' holds 'tall'"),
        ("--features", listed("{id},{x[0]}", "id,x") + "12,inf\n", "line 14: column 'x' holds 'inf'"),
        ("--features", listed("{id},({x[0]})", "id,x"), r"line 2: column 'x' holds '\(0.1\)'"),
        ("--features", listed("{id},{x[0]}", "id,x") + "12,1,2\n", "line 14: .* more cells"),
        ("--features", listed("{id} {held}").replace(",", " "), "differ in length"),
        ("--features", listed("{id}\tlabel=1\ta={x[0]}", "id\tlabel\ta\tb"), "differ in length"),
        ("--features", listed("{id}\t{bag}") + "12\t0,1,1\n", "differ in length"),
    ],
    ids=range(15),
)
def test_faults_name_the_cause(flag, text, message):
    with pytest.raises(ValueError, match=message):
        given(FROM_0, flag, "v", v=text)
