import ast
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import torchsimplex as ts
from tests.io.samples import (
    EDGES,
    GROUPS,
    KARATE,
    MEMBERS,
    NAMED_EDGES,
    NAMES,
    OF_GROUPS,
    OF_KARATE,
    closure,
    content,
    counts,
    lines,
)
from torchsimplex.io import Options, join, read_records

NUMBERED = [(group + 1, NAMES.index(name) + 1) for group, name in MEMBERS]
DATED = [(1800 + group // 3, f"2020-03-0{1 + group % 3}", name) for group, name in MEMBERS]
TRIANGLES = [clique for clique in nx.enumerate_all_cliques(KARATE) if len(clique) == 3]
ADJACENCY = nx.to_pandas_adjacency(nx.relabel_nodes(KARATE, NAMES.__getitem__), dtype=int)
BINARY = ADJACENCY.clip(upper=1)
INCIDENCE = pd.crosstab(*map(list, zip(*MEMBERS, strict=True))).rename_axis(index=None, columns=None)


def cells(separator):
    return [[separator.join(names)] for names in GROUPS]


PLAIN = {
    "Gephi": lines("{},{},Undirected,{n},{}", NAMED_EDGES, "Source,Target,Type,id,weight"),
    "SNAP": lines("{}\t{}", EDGES, "# Nodes: 34 Edges: 78\n# FromNodeId\tToNodeId"),
    "STRING": lines("9606.{} 9606.{} {}", NAMED_EDGES, "protein1 protein2 combined_score"),
    "many scores": lines("{} {} {} 0 {n}", NAMED_EDGES, "gene_a gene_b fusion neighbourhood experiments"),
    "heroes": lines('"{}","{}"', NAMED_EDGES, "hero1,hero2"),
    "numbered ids": lines("{},{}", EDGES, "numeric_id_1,numeric_id_2"),
    "citations": lines("{},{}", EDGES, "paper_id,cited_paper_id"),
    "friends": lines("{},{}", EDGES, "user_id,friend_id"),
    "stations": lines("{},{},{t}", NAMED_EDGES, "from_station,to_station,start_time"),
    "R's row numbers": lines('"{n}" "{}" "{}"', NAMED_EDGES, '"from" "to"'),
    "pandas' index": lines("{n},{},{}", NAMED_EDGES, ",source,target"),
    "counts first": lines("{} {}", EDGES, "34 78"),
    "counts on two lines": lines("{} {}", EDGES, "34\n78"),
    "one count": lines("{} {}", EDGES, "34"),
    "contacts": lines("{t},{},{}", EDGES, "t,i,j"),
    "wards": lines("{t},{},{},NUR,PAT", EDGES, "time,node_a,node_b,status_a,status_b"),
    "labelled matrix": ADJACENCY.to_csv(),
    "matrix by numbers": nx.to_pandas_adjacency(KARATE).to_csv(),
    "matrix from R": BINARY.to_csv(sep=" ", index_label=False),
    "matrix with a header": BINARY.to_csv(index=False),
    "matrix with blanks": BINARY.astype(str).replace("0", "").to_csv(sep=";"),
    "matrix under a title": "Who knows whom\n" + BINARY.to_csv(),
    "calls": lines("{t},{},{},{n}", EDGES, "timestamp,caller,callee,duration"),
    "ties": lines("{},{},1,0,1", EDGES, "ego,alter,advice,friendship,reports"),
    "R's dotted columns": BINARY.rename(index="{} X".format, columns="{}.X".format).to_csv(),
    "R's numbered columns": BINARY.set_axis([f"V{n}" for n in range(1, 35)], axis=1).to_csv(),
    "R's header": lines("{},{},{}", NAMED_EDGES, "V1,V2,V3"),
    "numbered rows": BINARY.reset_index(drop=True).to_csv(),
    "matrix under its size": "34\n" + BINARY.to_csv(sep=" ", index=False, header=False),
    "bare matrix": ADJACENCY.astype(float).to_csv(sep=" ", index=False, header=False),
}


@pytest.mark.parametrize("form", PLAIN)
def test_plain_forms_need_no_arguments(read, form):
    assert counts(read(PLAIN[form])[0]) == OF_KARATE


AMBIGUOUS = {
    "times last": (lines("{0} {1} {t}", EDGES), OF_KARATE),
    "times first": (lines("{n}40 {} {}", [(u + 1100, v + 1100) for u, v, _ in EDGES]), OF_KARATE),
    "times and classes": (lines("{t}\t{}\t{}\tMP\tPC", EDGES), OF_KARATE),
    "decimal times": (lines("{n}.25 {} {}", EDGES), OF_KARATE),
    "dates": (lines("{},{},2020-01-0{}", NAMED_EDGES), OF_KARATE),
    "years first": (lines("200{2},{0},{1}", NAMED_EDGES), OF_KARATE),
    "ratings": (lines("{},{},{},{t}", EDGES), OF_KARATE),
    "ones": (lines("{} {} 1 1", EDGES), OF_KARATE),
    "relations": (lines("{0}\tr{2}\t{1}", NAMED_EDGES), OF_KARATE),
    "named relations": (lines("{0},r{2},{1}", NAMED_EDGES, "person_a,relation,person_b"), OF_KARATE),
    "papers": (lines("P{},{}", MEMBERS, "paper,author"), OF_GROUPS),
    "like their header": (lines("movie{},actor{}", NUMBERED, "movie,actor"), OF_GROUPS),
    "members first": (lines("{1},C {0}", MEMBERS, "hero,comic"), OF_GROUPS),
    "by numbers": (lines("{1},{0},3.5,{t}", NUMBERED, "userId,movieId,rating,timestamp"), OF_GROUPS),
    "carts": (lines("{},{},{n},0", NUMBERED, "order_id,product_id,add_to_cart_order,reordered"), OF_GROUPS),
    "tills": (lines("2016-10-30,09:58:11,{},{}", MEMBERS, "Date,Time,Transaction,Item"), OF_GROUPS),
    "invoices": (
        lines("53{0},{1},2,2.5,UK", MEMBERS, "InvoiceNo,Description,Quantity,UnitPrice,Country"),
        OF_GROUPS,
    ),
    "invoices with customers": (
        lines("53{0},{1},{n},17{0},UK", MEMBERS, "InvoiceNo,StockCode,Quantity,CustomerID,Country"),
        OF_GROUPS,
    ),
    "a series with weights": (lines("{},{},{}", NAMED_EDGES, "v1,v2,v3"), OF_KARATE),
    "signed ratings": (lines("{},{},{},{t}.5", [(u, v, u * v % 21 - 10) for u, v, _ in EDGES]), OF_KARATE),
    "edges with lists": (lines("{}\t{}\t1;2;{n}", NAMED_EDGES, "SOURCE_SITE\tTARGET_SITE\tREFS"), OF_KARATE),
    "codes in cells": (
        lines(
            "C{n},{}", [[" ".join(f"P{NAMES.index(n)}" for n in g)] for g in GROUPS], "complex_id,accessions"
        ),
        OF_GROUPS,
    ),
    "quoted lines": (lines('"{}"', cells(",")), OF_GROUPS),
    "dated baskets": (lines("1/{n}/2000,{}", cells(",")), OF_GROUPS),
    "times before members": (lines("{t} {}", cells(" ")), OF_GROUPS),
    "weights after members": (lines("{},0.{n}1,,", cells(",")), OF_GROUPS),
    "Web of Science": (
        lines("PT J\nAU {}\nTI On {n} and\n   more\nER\n", cells("\n   "), "FN ISI Export\nVR 1.0") + "EF",
        OF_GROUPS,
    ),
    "RIS": (lines("TY  - JOUR\nTI  - On {n}\nKW  - x\nAU  - {}\nER  - \n", cells("\nAU  - ")), OF_GROUPS),
    "PubMed": (lines("PMID- {n}\nAU  - {}\nPT  - Article\n", cells("\nAU  - ")), OF_GROUPS),
    "slashes": (lines("Book {n},{}", cells("/"), "title,authors"), OF_GROUPS),
    "R's vectors": (lines('{n},"c(""{}"")"', cells('"", ""'), "id,ingredients"), OF_GROUPS),
    "named sets": (lines("{n} set\t{}", cells("\t")), OF_GROUPS),
    "described sets": (lines("{n} set\tna\t{}", cells("\t")), OF_GROUPS),
    "later neighbours": (
        "".join(";".join(NAMES[v] for v in [u, *KARATE[u]] if v >= u) + "\n" for u in KARATE),
        OF_KARATE,
    ),
    "Scopus": (lines('"{}","On x, y and z {n}",2020', cells("; "), "Authors,Title,Year"), OF_GROUPS),
    "commas in cells": (lines('T{n},"{}"', cells(", "), "title,cast"), OF_GROUPS),
    "unquoted cells": (lines("P{n},{}", cells(";"), "id,members"), OF_GROUPS),
    "bars, no header": (lines("P{n}\t{}", cells("|")), OF_GROUPS),
    "BibTeX's and": (lines("{},Study {n},2001", cells(" and "), "author,title,year"), OF_GROUPS),
    "printed lists": (lines('{n},"{}"', [[names] for names in GROUPS], "id,ingredients"), OF_GROUPS),
    "stray quotes": (lines('J\t{}\t"Big data {n}\t2010', cells("; "), "PT\tAU\tTI\tPY"), OF_GROUPS),
    "circles": (
        lines("{} {}", [(NAMES[n], " ".join(str(NAMES.index(m)) for m in g)) for n, g in enumerate(GROUPS)]),
        OF_GROUPS,
    ),
    "numbered rows": (lines("T{n},{}", cells(",")), OF_GROUPS),
    "sizes first": (lines("3 {} {} {}", TRIANGLES), (32, 67, 45)),
    "named triangles": (
        lines("P{n},{},{},{}", [[NAMES[i] for i in t] for t in TRIANGLES], "paper,u1,u2,u3"),
        (32, 67, 45),
    ),
    "bare neighbours": (
        "".join(f"{NAMES[u]} {' '.join(NAMES[v] for v in KARATE[u])}\n" for u in KARATE),
        OF_KARATE,
    ),
    "both directions": (
        lines("{} {} {}", [(*ends, (u + 5 * v) % 40 + 34) for u, v, _ in EDGES for ends in ((u, v), (v, u))]),
        OF_KARATE,
    ),
    "weights like ids": (lines("{} {} {}", [(u, v, u * v % 31) for u, v, _ in EDGES]), OF_KARATE),
    "neighbours": ("".join(f"{u}: {' '.join(map(str, KARATE[u]))}\n" for u in KARATE), OF_KARATE),
    "directed matrix": (pd.DataFrame(np.triu(BINARY)).to_csv(index=False, header=False), OF_KARATE),
    "incidence": (INCIDENCE.rename(index="club {}".format).to_csv(), OF_GROUPS),
    "numbered incidence": (INCIDENCE.to_csv(), OF_GROUPS),
    "bare incidence": (INCIDENCE.to_csv(index=False, header=False, sep=" "), OF_GROUPS),
    "one-hot": (INCIDENCE.astype(bool).to_csv(index=False), OF_GROUPS),
    "crosses": (
        INCIDENCE.astype(str).replace({"0": "", "1": "x"}).rename(index="c{}".format).to_csv(),
        OF_GROUPS,
    ),
}


def first_advice(message):
    call = ast.parse("f({})".format(re.search(r"say (\w+=.*?) \(--", message)[1]), mode="eval")
    return eval(compile(call, "advice", "eval"), {"f": dict})


@pytest.mark.parametrize("form", AMBIGUOUS)
def test_an_ambiguous_table_is_refused_and_the_first_advice_reads_it(read, form):
    text, expected = AMBIGUOUS[form]
    with pytest.raises(ts.io.FormatError) as refusal:
        read(text)
    assert counts(read(text, **first_advice(str(refusal.value)))[0]) == expected


def test_the_format_edges_does_not_make_nodes_of_times(read):
    with pytest.raises(ts.io.FormatError, match=r"columns=\[1, 2\] \(--columns 1,2\)"):
        read(lines("{t} {} {}", EDGES), format="edges")


def test_layers_are_no_nodes(read):
    with pytest.raises(ts.io.FormatError, match=r"may hold layers; for an edge list, say columns=\[1, 2\]"):
        read(lines("{} {} {} 1", [(1 + n // 30, u, v) for n, (u, v, _) in enumerate(EDGES)]), "a.edges")


@pytest.mark.parametrize("title", ["", "Our baskets\n"])
def test_numbers_above_names_are_a_header(read, title):
    assert content(read(title + lines("{}", cells(","), "0,1,2,3,4"))[0]) == closure(GROUPS)


def test_a_spreadsheets_error_hides_no_row(read):
    assert counts(read("time,source,target\n#DIV/0!,1,2\n#N/A,2,3\n7,1,3\n")[0]) == (3, 3, 1)


@pytest.mark.parametrize(
    ("filler", "number"), [("NA", str), ("-1", NAMES.index), ("", lambda n: 1.0 * NAMES.index(n))]
)
def test_padding_is_no_node(read, filler, number):
    rows = [[*map(number, names), *[filler] * (5 - len(names))] for names in GROUPS]
    header = "V1,V2,V3,V4,V5" if filler else "0,1,2,3,4"
    assert counts(read(lines("{},{},{},{},{}", rows, header), format="simplices")[0]) == OF_GROUPS


def test_names_with_commas_between_semicolons(read):
    rows = [[f"{name}, J" for name in names] for names in [*GROUPS, NAMES[:1]]]
    assert content(read("\n".join(map("; ".join, rows)))[0]) == closure(rows)


def test_groups_behind_a_colon(read):
    text = lines("scene {n}: {}", cells(", "))
    with pytest.raises(ts.io.FormatError, match="--delimiter : --columns 1 --split ,"):
        read(text)
    assert content(read(text, delimiter=":", columns=[1], split=",")[0]) == closure(GROUPS)


def test_labels_tell_a_matrix_without_zeros(read):
    assert counts(read((ADJACENCY + np.arange(2, 36)).to_csv())[0]) == (34, 561, 5984)


@pytest.mark.parametrize("axes", [[0], [1], [0, 1]], ids=["row", "column", "both"])
@pytest.mark.parametrize(
    ("matrix", "format", "expected"), [(BINARY, "matrix", OF_KARATE), (INCIDENCE, "incidence", OF_GROUPS)]
)
def test_a_matrixs_totals_are_no_node_and_no_group(read, matrix, format, expected, axes):
    matrix = matrix.copy()
    if 0 in axes:
        matrix.loc["Total"] = matrix.sum()
    if 1 in axes:
        matrix["All"] = matrix.sum(axis=1)
    X, notes = read(matrix.to_csv(), format=format)
    assert counts(X) == expected and notes.count("sums up the others") == len(axes)


def test_a_node_may_be_called_total(read):
    names = {NAMES[33]: "Total"}
    X, notes = read(BINARY.rename(index=names, columns=names).to_csv())
    assert (counts(X), notes) == (OF_KARATE, "")


@pytest.mark.parametrize("header", [None, "source,target"])
def test_two_columns_stay_an_edge_list(read, header):
    assert counts(read(lines("P{},{}", MEMBERS, header))[0]) == (24 + OF_GROUPS[0], len(MEMBERS), 0)


def test_groups_by_several_columns_and_in_shares(read, tmp_path):
    text = lines("{},{},{}", DATED + DATED[:5], "Member_number,Date,itemDescription")
    with pytest.raises(ts.io.FormatError, match="--group-by Member_number,Date --columns itemDescription"):
        read(text)
    X, notes = read(text, group_by=["member_number", "Date"])
    assert (content(X), notes) == (closure(GROUPS), "")
    shares = [Options(group_by=[0, 1], share=share, num_shares=3) for share in range(3)]
    assert content(
        join([read_records(tmp_path / "data.txt", own) for own in shares]).to_complex()
    ) == content(X)


def test_rows_without_a_group_are_not_one_group(read):
    X, notes = read("order,item\n1,a\n1,b\n1.0,c\n,d\nNA,e\n,f\n", group_by="order")
    assert counts(X) == (6, 3, 1) and "3 row(s) name no group" in notes


def test_suspect_groups_and_ends_are_pointed_out(read):
    assert "'p1' and 'P1' are read as two groups" in read("P1,a\np1,b\n", group_by=0)[1]
    assert "1 row(s) lack one end" in read("from,to,n\na,b,1\nTotal,,1\n")[1]
    with pytest.raises(ts.io.FormatError, match="rounded the group"):
        read("1.23457E+11,a\n1.23457E+11,b\n", group_by=0)


def test_pairs_in_groups_are_not_filled(read):
    assert counts(read("who\na; b\nb; c\na; c\n", columns="who", split=";")[0]) == (3, 3, 0)


def test_cells_may_span_lines_and_be_long(read):
    abstract = 'One\n\n# two, ""three""\n' + "x" * 200_000
    text = lines(f'"{abstract}","{{}}"', cells("; ")[:3], "Abstract,Authors")
    assert content(read(text, columns=["Authors"], split=";")[0]) == closure(GROUPS[:3])
    with pytest.raises(ts.io.FormatError, match="line 1: a quote puts a line break"):
        read('a,"b\nc,d",e\n')


def test_weights_of_groups_pass_to_their_triangles(read):
    text = "who,n\na;b;c;d,2\na;b;c,4\n"
    assert read(text, columns="who", split=";", weight="n")[0].weight.tolist() == [3, 2, 2, 2]
    assert read(text, columns="who", split=";", weight=1, count_repeats=True)[0].weight.tolist() == [
        6,
        2,
        2,
        2,
    ]
    long_form = "team,who,n\nx,a,2\nx,b,2\nx,c,2\n"
    assert read(long_form, group_by="team", weight="n")[0].weight.tolist() == [2]
    with pytest.raises(ts.io.FormatError, match="differ in weight"):
        read(long_form + "x,d,3\n", group_by="team", weight="n")


@pytest.mark.parametrize("holder", ["frame", "xlsx", "parquet", "json", "jsonl"])
@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (pd.DataFrame(MEMBERS, columns=["paper", "author"]), {"group_by": "paper"}),
        (
            pd.DataFrame({"year": np.nan, "by": list(map("; ".join, GROUPS))}),
            {"columns": ["by"], "split": ";"},
        ),
        (pd.DataFrame([[*names, *[None] * (5 - len(names))] for names in GROUPS]).add_prefix("member"), {}),
    ],
    ids=["long", "cells", "wide"],
)
def test_tables_held_otherwise(tmp_path, holder, frame, options):
    path = tmp_path / f"table.{holder}"
    if holder == "xlsx":
        frame.to_excel(path, index=False)
    elif holder == "parquet":
        frame.to_parquet(path)
    else:
        frame.to_json(path, orient="records", lines=holder == "jsonl")
    assert content(ts.read(frame if holder == "frame" else path, **options)) == closure(GROUPS)


def test_frames_of_lists_and_matrices():
    assert content(ts.read(pd.DataFrame({"n": range(24), "by": GROUPS}), columns="by")) == closure(GROUPS)
    assert content(ts.read(INCIDENCE, "incidence")) == closure(GROUPS)
    assert content(ts.read(INCIDENCE.T, "incidence", group_by=1)) == closure(GROUPS)
    shuffled = ts.read(BINARY[sorted(BINARY.columns, reverse=True)])
    assert content(shuffled)[1] == {frozenset(edge[:2]) for edge in NAMED_EDGES}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group_by": "papers"}, "no column is 'papers'; the header names 'paper', 'author', 'venue'"),
        ({"columns": [0, 7]}, "positions run from 0 to 2"),
        ({"group_by": "paper"}, r"which of the columns 'author', 'venue' .* as in columns=\['author'\]"),
        ({"columns": "author"}, "one column makes no simplices"),
        ({"columns": "paper", "group_by": "paper"}, "only one of"),
        ({"columns": [0, 1], "weight": "venue"}, "line 2: the weight 'here'"),
        ({"weld": True}, "does not apply"),
    ],
)
def test_wrong_arguments_name_the_cause(read, options, message):
    with pytest.raises(ts.io.FormatError, match=message):
        read(lines("P{},{},here", MEMBERS, "paper,author,venue"), **options)


@pytest.mark.parametrize(
    "text",
    [
        "This is the story of a file.\nIt is not in any of the formats.\n",
        lines("{} -> {}", EDGES),
        lines("{}::{}::{}", EDGES),
        lines("0.{n}1 1.{n}7 2.{n}3", EDGES),
        "torus=[[1,2,4],[1,2,6],\n[1,3,4],[1,3,7]]\n",
        "".join(" ".join(str(edge[end]) for edge in EDGES) + "\n" for end in (0, 1)),
        "graph G {\n a -- b;\n}\n",
        "DL n=3\nformat = edgelist1\ndata:\n1 2\n",
        "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n",
    ],
    ids=["prose", "arrows", "colons", "points", "brackets", "edge_index", "Graphviz", "UCINET", "LFS"],
)
def test_text_that_is_no_table_of_nodes_is_refused(read, text):
    with pytest.raises(ts.io.FormatError):
        read(text)
