"""Reading files of every format, however they are spelled and saved."""

import bz2
import contextlib
import gzip
import itertools
import json
import lzma
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

SPINS = np.array(list(itertools.product((-1, 1), repeat=3)))
X, Y, Z = SPINS.T
ENERGY = -(0.5 * X * Y - 0.001 * Y * Z + 2 * X * Z + 1.0 * Y)
LIST = "1 2 0.5\n2 3 -0.001\n1 3 2\n2 2 1\n"
BITS = (SPINS.T + 1) // 2
QUBO_ENERGY = 0.5 * BITS[0] * BITS[1] - 0.001 * BITS[1] * BITS[2] + 2 * BITS[0] * BITS[2] + BITS[1]
UAI = "MARKOV\n3\n2 2 2\n4\n2 0 1\n2 2 1\n1 2\n0\n\n4\n1 2 3 4\n4\n0.5 6\n7 8\n2\n1e-3 1.\n1\n5\n"
UAI_ENERGY = -np.log(
    5
    * np.array([[1, 2], [3, 4]])[BITS[0], BITS[1]]
    * np.array([[0.5, 6], [7, 8]])[BITS[2], BITS[1]]
    * np.array([1e-3, 1])[BITS[2]]
)
MTX = "%%MatrixMarket matrix coordinate real symmetric\n% note\n3 3 4\n2 1 0.5\n3 2 -0.001\n3 1 2\n2 2 1\n"
ROWS = [line.split() for line in LIST.splitlines()]
BQPJSON = {
    "variable_ids": [3, 1, 2],
    "variable_domain": "boolean",
    "scale": 2.0,
    "offset": 5.0,
    "linear_terms": [{"id": 2, "coeff": 1}],
    "quadratic_terms": [{"id_tail": int(i), "id_head": int(j), "coeff": float(w)} for i, j, w in ROWS[:3]],
}


def rows(form):
    return "".join(form.format(i=i, j=j, w=w, k=k) + "\n" for k, (i, j, w) in enumerate(ROWS))


FILES = {
    "list": (LIST, ENERGY),
    "n": ("3\n" + LIST, ENERGY),
    "n m": ("3 4\n" + LIST, ENERGY),
    "n m, fields not counted": ("3 3\n" + LIST, ENERGY),
    "from 0": ("0 1 .5\n1 2 -1e-3\n0 2 2.\n1 1 +1", ENERGY),
    "gaps": ("10 20 0.5\n20 35 -1.0D-03\n10 35 2\n20 20 1\n", ENERGY),
    "savetxt": ("1.0e+00 2.0e+00 5.0e-01\n2.0e+00 3.0e+00 -1.0e-03\n1.0 3.0 2.0\n2.0 2.0 1.0\n", ENERGY),
    "names": ('from,to,weight\n"Zürich, CH",b c,0.5\nb c,c,-0.001\n"Zürich, CH",c,2\nb c,b c,1\n', ENERGY),
    "tabs": (LIST.replace(" ", "\t"), ENERGY),
    "commas": ("3, 4\n" + LIST.replace(" ", ", "), ENERGY),
    "spreadsheet": ("Glass;;\n;;\ni;j;J\n3;4;\n" + LIST.replace(" ", ";").replace(".", ","), ENERGY),
    "decimal commas": (LIST.replace(".", ","), ENERGY),
    "weight first": ("weight,i,j\n0.5,1,2\n-0.001,2,3\n2,1,3\n1,2,2\n", ENERGY),
    "title and comments": ("Spin glass 2024\n# c\n\n" + LIST.replace("\n", "  # c\n\n% c\n"), ENERGY),
    "both directions": (LIST + "2 1 0.5\n3 2 -0.001\n3 1 2\n", ENERGY),
    "repeats add": (LIST.replace("1 3 2", "1 3 1\n3 1 1"), ENERGY),
    "coo spin": ("# vartype=SPIN\n" + LIST, -ENERGY),
    "coo binary": ("# vartype=BINARY\n" + LIST, QUBO_ENERGY),
    "qubo": ("c note\np qubo 0 9 1 3\nc more\n" + LIST, QUBO_ENERGY),
    "uai": (UAI, UAI_ENERGY),
    "uai with comments": ("c a\n" + UAI.replace("\n\n", "\nc tables\n"), UAI_ENERGY),
    "uai on one line": (UAI.replace("\n", " "), UAI_ENERGY),
    "mtx": (MTX, ENERGY),
    "mtx from a terminal": ("\x1b[32m" + MTX, ENERGY),
    "names, weight first": ("weight,from,to\n0.5,a,b\n-0.001,b,c\n2,a,c\n1,b,b\n", ENERGY),
    "J first": ("J,source,target\n0.5,1,2\n-0.001,2,3\n2,1,3\n1,2,2\n", ENERGY),
    "coordinates": ("(0,1) b 0.5\nb c -0.001\n(0,1) c 2\nb b 1\n", ENERGY),
    "capitals": ("I J j\n" + LIST, ENERGY),
    "bars": ("3|4\n" + rows("{i}|{j}|{w}"), ENERGY),
    "index": (",source,target,weight\n" + rows("{k},{i},{j},{w}"), ENERGY),
    "index, tabs": ("\tsource\ttarget\tweight\n" + rows("{k}\t{i}\t{j}\t{w}"), ENERGY),
    "index, other names": (",a,b,strength\n" + rows("{k},{i},{j},{w}"), ENERGY),
    "index, no names": (",0,1,2\n" + rows("{k},{i},{j},{w}"), ENERGY),
    "further columns": ("Source,Target,Type,Id,Weight,Note\n" + rows("{i},{j},Not directed,{k},{w},"), ENERGY),
    "further columns, spaces": ("year J i j\n" + rows("2020 {w} {i} {j}"), ENERGY),
    "columns by number, names": ("0,1,2\n" + rows("s{i},s{j},{w}"), ENERGY),
    "attributes": (rows("{i} {j} {{'colour': 'red, dark', 'weight': np.float64({w}), 'year': 3}}"), ENERGY),
    "attributes, some empty": (LIST.replace("2 2 1", "2 2 {}").replace("0.5", "{'J': 0.5}"), ENERGY),
    "tuples": (rows("(0, {i}) (0, {j}) {w}"), ENERGY),
    "nested tuples, commas": (rows("((0, 1), {i}),((0, 1), {j}),{{'weight': {w}}}"), ENERGY),
    "line breaks in names": (rows('"spin\n\n#{i}","spin\n\n#{j}",{w}'), ENERGY),
    "a quote in comments": ('# "a\n' + LIST + '# b"\n', ENERGY),
    "title above names": ("Glass 2024\n" + rows("s{i} s{j} {w}"), ENERGY),
    "dimacs": ("c a\np edge 3 4\n" + rows("e {i} {j} {w}"), ENERGY),
    "dimacs without tags": ("p glass 3 4\n" + LIST, ENERGY),
    "header of three": ("3 4 0\n" + LIST, ENERGY),
    "qubo, scaled": ("c scale : 2.0\nc offset : 5.0\nc offset : 7\np qubo 0 9 1 3\n" + LIST, 2 * (QUBO_ENERGY + 5)),
    "bqpjson": (json.dumps(BQPJSON), 2 * (QUBO_ENERGY + 5)),
    "bqpjson, spins": (json.dumps(BQPJSON | {"variable_domain": "spin"}), 2 * (5 - ENERGY)),
    "matrix": ("0 0.5 2\n0.5 1 -0.001\n2 -0.001 0\n", ENERGY),
    "matrix, triangular": ("A glass\n3\n0;0,5;2\n0;1;-0,001\n0;0;0\n", ENERGY),
    "matrix with names": (",a,b b,c\na,0,0.5,2\nb b,0.5,1,-0.001\nc,2,-0.001,0\n", ENERGY),
    "mtx unsigned": (MTX.replace("real", "unsigned-integer"), ENERGY),
    "mtx general": (MTX.replace("symmetric", "general").replace("3 3 4", "3 3 6") + "1 2 0.5\n1 3 2\n", ENERGY),
    "mtx array": ("%%MatrixMarket matrix array real symmetric\n3 3\n0\n0.5\n2\n1\n-0.001\n0\n", ENERGY),
}
SAVINGS = {
    "plain": str.encode,
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: (text if text.startswith("{") else text + "\n# café\x1a").encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_right_energies(read, name, saving):
    text, energies = FILES[name]
    assert read(SAVINGS[saving](text)).energy(SPINS) == pytest.approx(energies, abs=1e-13)


def test_labels_are_the_file_s_own(read):
    assert read(LIST).labels == (1, 2, 3) and read(FILES["from 0"][0]).labels is None
    assert read(FILES["names"][0].encode("cp1252")).labels == ("Zürich, CH", "b c", "c")
    assert read("жук б 1".encode("cp1251"), encoding="cp1251").labels == ("жук", "б")
    assert read("5 1\n2 4 1.0\n").labels == (1, 2, 3, 4, 5)
    assert read("4 0\n").n == 4
    assert read("é b 1\nb é 2\n".encode() + b"# \xff").labels == ("é", "b")  # one stray byte spoils no name


def test_a_header_counts_spins_without_edges(read):
    assert read("p demo 4 2\n0 1 1\n1 2 1\n").n == 4
    assert read("A graph\np edge 5 1\ne 1 2\n").labels == (1, 2, 3, 4, 5)


@pytest.mark.parametrize(
    ("text", "options", "couplings"),
    [
        ("0 0 1\n0 0 1\n1 1 0\n", {"format": "edges"}, []),
        ("0 0 1\n0 0 1\n1 1 0\n", {"format": "matrix"}, [1, 1]),
        ("i j J\n1 2 3\n2 3 1\n3 1 2\n", {}, [3, 1, 2]),
        ("3 3\n1 2 3\n2 3 1\n3 1 2\n", {}, [3, 1, 2]),
        ("0,1,2\n1,2,0.5\n", {"format": "edges"}, [2, 0.5]),
        ("0 1 2\n0 1 0.5\n", {}, [2, 0.5]),
        ("i,j,J\n0,1,2\n0,1,0.5\n", {}, [2, 0.5]),
        ("3 4 1\n" + LIST, {"format": "edges"}, [1, 0.5, -0.001, 2]),
        ("i j J\n3 4 0\n" + LIST, {}, [0, 0.5, -0.001, 2]),
        (",source,target\n0,5,6\n1,6,7\n", {}, [1, 1]),
        (",neighbour,weight\n0,5,6\n1,6,7\n", {}, [6, 7]),
        ("0, 1, 2\n0, 1, 0.5\n", {}, [0.5]),
        ("p q 1\nq r 0\n", {}, [1, 0]),
    ],
)
def test_doubts_can_be_settled(read, text, options, couplings):
    assert read(text, **options).couplings.tolist() == couplings


def test_sign_conventions(read):
    for options in ({"convention": "maxcut"}, {"convention": "dimod"}, {"format": "gset"}):
        assert read(LIST, **options).energy(SPINS) == pytest.approx(-ENERGY)
    with pytest.raises(ValueError, match="fixes its own sign"):
        read(UAI, convention="maxcut")


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (FILES["both directions"][0], "both directions"),
        ("3 2\n" + LIST, "line 1: the header declares 2 edges, but 4 rows follow"),
        ("p qubo 0 9 1 2\n" + LIST, "all were read"),
        (FILES["title and comments"][0], "line 1: skipped 'Spin glass 2024'"),
        (FILES["repeats add"][0], "line 4: this edge is listed in both directions"),
        ("9 5\n1 5\n", "line 1: read '9 5' as an edge; if it is a header"),
        ("3 2 1\n1 2 1\n1 3 1\n", "line 1: read '3 2 1' as an edge; if it is a header"),
        ("0,1,2\n1,2,1\n", "line 1: read '0,1,2' as an edge"),
        ("0,1,2\n0,1,0.5\n1,2,0.5\n", "line 1: read '0,1,2' as column names"),
        (FILES["header of three"][0], "line 1: read as a header of 3 vertices and 4 edges"),
        (FILES["further columns"][0], "not read: 'Type', 'Id', 'Note'"),
        (FILES["matrix"][0], "the diagonal was read as fields"),
        (FILES["mtx general"][0], "line 5: this entry stands in one triangle"),
        ("# offset : 5\n" + LIST, "line 1: ignored the comment"),
        ("a b 1\nB a 1\n", "line 2: 'b' and 'B' differ only in case"),
        ("1 2\n2 3\n", "each weight is 1"),
        ("source,target,weight\n3,1,\n2,3,0.5\n", "line 2: read as a header `n m`; if it is an edge, its weight"),
        ("3 2\n1 2\n2 3\n", "read as a header"),
    ],
)
def test_judgement_calls_are_logged(read, caplog, text, remark):
    assert read(text).n == 3 and remark in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("just some words\nand more of them here\n", "no rows|line"),
        (LIST + "3 4\n", "line 5: expected two vertices and a weight"),
        (LIST + "3 4 1 1\n", "line 5: expected two"),
        ("1 2 O.5\n" + LIST, "line 1: the weight 'O.5' is not a finite number"),
        ("1 2 0.5 7\n" + LIST, "line 1: expected two"),
        ("l 2 0.5\n" + LIST, "line 1: the vertex 'l'"),
        (LIST + "1 2 nan\n", "line 5: the weight 'nan'"),
        (LIST + "1 2 1e999\n", "line 5: the weight '1e999'"),
        (LIST + "1 2.5 1\n", "line 5: the vertex '2.5'"),
        (LIST + "1 2 1_0\n", "line 5"),
        ("1;2;1.234,5\n2;3;1\n", "line 1: the weight '1.234,5'"),
        ("a,b,n/a\nb,c,1\na,c,2\n", "line 1: the weight 'n/a' is not a finite number"),
        ("x,y,NaN\nb,c,1\na,c,2\n", "line 1: the weight 'NaN'"),
        ("x,y,\nb,c,1\na,c,2\n", "line 1: .* the weight is missing"),
        ("a,b,heavy\nb,c,1\na,c,2\n", "line 1: the weight 'heavy'"),
        ("New York Boston 1\nb c 1\na c 2\n", "line 1: .* it has 4 cells"),
        ("a,b,1,x\nb,c,2,y\n", "line 1: .* it has 4 cells; to read further columns, name them"),
        ("graph 9 4\n" + rows("{i},{j},{w}"), "line 1"),
        ("9 nodes and 4 edges\n" + LIST, "line 1: .* may be a header"),
        ("nodes = 9, edges = 4\n" + LIST, "line 1: .* may be a header"),
        ("3 4 1\n" + LIST, 'line 1: .* may be an edge or a header; pass format="edges"'),
        ("3 3 4\n" + LIST, "line 1: .* may be an edge or a header"),
        ("0,1,2\n1,2,0.5\n2,3,1.0\n", "line 1: .* may be an edge or the numbers of the columns"),
        ("0,1\n0,1\n1,2\n", "line 1: .* may be an edge or the numbers of the columns"),
        ("0 0 1\n0 0 1\n1 1 0\n", 'pass format="matrix" or format="edges"'),
        ("0 2\n2 0\n", "may be a 2 x 2 matrix"),
        ("0 1 0 0\n2 0 1 0\n0 1 0 1\n0 0 1 0\n", 'line 1: .* format="matrix"'),
        ("0 1 {'cost': 2}\n", "line 1: it is unclear which"),
        ("(0, 1) 1\n(1, 2) -1\n", "line 1: .* may be a vertex or an edge"),
        ("p edge 3 2\ne 1 2\nn 1 5\n", "line 3: expected an edge"),
        ("p edge 3 2\ne 1 2\n", "line 1: .* truncated"),
        (",a,b\n0,5,6\n1,6,7\n", "line 1: the first column may be an index or a vertex"),
        (",a,b,c\na,0,1,0\nb,2,0,1\nc,0,1,0\n", r"matrix\[0, 1\] differs"),
        ("NaN,0.5,0,1\n0.5,0,-1.5,0\n0,-1.5,0,2\n1,0,2,0\n", "line 2"),
        ("p cnf 2 1\n1 2 0\n", "logical formula"),
        (json.dumps(BQPJSON | {"variable_ids": [1, 2]}), "id_head 3, which is not among"),
        (json.dumps(BQPJSON | {"variable_domain": "real"}), "must be spin or boolean"),
        (bz2.compress(LIST.encode())[:-6], "bz2 data is truncated"),
        (lzma.compress(LIST.encode())[:-6], "lzma data is truncated"),
        (LIST + "1 1 1e308\n" * 3, "must be finite"),
        ('"a,b,1\nc,d,1\nd,e,1\n', "line 1: .* a quote is not closed"),
        ("i,j,J\n1,2,\n2,3,\n", "line 3: expected two vertices and a weight"),
        ("1,2,0.5,checked\n2,3,1,checked\n", "line 1: expected two"),
        ("(0, 1): 0.5\n(1, 2): -1.0\n", "line 1: the vertex '.0, 1.:' looks like a piece of a row"),
        ("0 1: 0.5\n1 2: -1.0\n", "line 1: the vertex '1:'"),
        ("node 1,node 2\nnode 2,node 3\n", "line 1: the vertex '1,node'"),
        ("0 1 0,5 0,25\n1 2 0,5 0,25\n", "line 1: the vertex '0 1 0'"),
        ("cost,source,target\n0,5,6\n1,6,7\n", "line 1: it is unclear which column, if any, .* 'cost'"),
        ("i,j,weight,value\n0,5,6,7\n", "line 1: it is unclear which column"),
        (",source,target,weight\n0,0,1,\n", "line 2: .* the weight is missing"),
        ("3 9\n" + LIST, "line 1: .* truncated"),
        ("2 4\n" + LIST, "line 3: the header declares 2 vertices"),
        ("3 1000000000\n" + LIST, "line 1: the number of edges"),
        (f"{2**40} 4\n" + LIST, "line 1: the number of vertices"),
        ("# vartype=INTEGER\n" + LIST, "line 1: vartype 'INTEGER'"),
        ("# vartype=SPIN\n" + LIST + "# vartype=BINARY", "line 6: vartype 'BINARY'"),
        ("p qubo 0 9 1 9\n" + LIST, "line 1: .* truncated"),
        (UAI.replace("2 2 2", "2 3 2"), "line 3: variable 1 has 3 states"),
        (UAI.replace("0.5 6", "0 6"), "line 13: table 1 has the weight 0"),
        (UAI.replace("2 0 1", "3 0 1 2"), "line 5: factor 0 has 3 variables"),
        (UAI.replace("2 0 1", "2 0 3"), "line 5: a variable of factor 0 is '3'"),
        (UAI[:-2], "line 17: the file is truncated"),
        (UAI + "1\n", "line 19: '1' follows the last table"),
        (MTX.replace("real", "complex"), "line 1: the banner has 'complex'"),
        (MTX.replace("3 3 4", "3 4 4"), "line 3: .* square"),
        (MTX.replace("3 3 4", "3 3 5") + "1 2 9\n", r"line 4: entry \(2, 1\) differs"),
        (MTX.replace("3 1 2", "4 1 2"), "line 6: a vertex is '4'"),
        (MTX[:-6], "truncated"),
        ('{"format": "nbising", "version": 2}', "version 2"),
        ('{"format": "nbising",\n "vers', "line 2: damaged"),
        (gzip.compress(LIST.encode(), mtime=0)[:-6], "gzip data is truncated"),
        (bytes(range(256)), "binary file"),
    ],
)
def test_faults_name_the_line_and_the_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


PIECES = st.sampled_from(
    [*'0123456789 \t\n,;."#-e', "\n\n", "9" * 30, "1e308", "nan", "MARKOV", "é", "\0", "{", "[", "\r"]
)


@settings(max_examples=1500)
@given(
    st.sampled_from([text for text, _ in FILES.values()] + [None]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 4), PIECES), max_size=4),
)
def test_damaged_files_give_a_model_or_a_value_error(read, text, damage):
    text = text or (Path(__file__).parent / "data" / "version_1.json").read_text()
    for where, cut, piece in damage:
        at = int(where * len(text))
        text = text[:at] + piece + text[at + cut :]
    with contextlib.suppress(ValueError):
        model = read(text)
        assert np.isfinite(model.couplings).all() and model.edges.max(initial=-1) < model.n


CHILD_SLOWEST = "BAYES\n2\n2 2\n2\n1 0\n2 0 1\n2\n0.3 0.7\n4\n0.9 0.2 0.1 0.8\n"


@pytest.mark.parametrize(
    ("table", "remark", "log_z", "ups"),
    [
        ("0.9 0.2 0.1 0.8", "child varying slowest", 0, [0.7, 0.59]),
        ("0.9 0.1 0.2 0.8", "", 0, [0.7, 0.59]),
        ("0.9 0.1 0.1 0.9", "", 0, [0.7, 0.66]),
        ("0.9 0.104 0.1 0.896", "child varying slowest", 0, [0.7, 0.6572]),
        ("0.33 0.66 0.2 0.8", "", np.log(0.997), [0.7 / 0.997, 0.758 / 0.997]),
        ("0.9 0.01 0.2 0.08", "table 1 does not sum to 1", np.log(0.469), [0.196 / 0.469, 0.059 / 0.469]),
    ],
)
def test_the_order_of_a_bayesian_network_s_tables(read, caplog, table, remark, log_z, ups):
    found = read(CHILD_SLOWEST.replace("0.9 0.2 0.1 0.8", table)).marginals()
    assert found.log_partition == pytest.approx(log_z, abs=1e-12)
    assert (1 + found.magnetizations) / 2 == pytest.approx(ups)
    assert remark in caplog.text and bool(remark) == bool(caplog.text)


def test_a_markov_network_is_never_reordered(read, caplog):
    assert read(CHILD_SLOWEST.replace("BAYES", "MARKOV")).log_partition() == pytest.approx(np.log(0.96))
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("0 1 1.0\n1 2 -1.0\n2 0.5\n", "model", "line 3: .* if it is a field, repeat the vertex: '2 2 0.5'"),
        ("0 0.5\n0 1 1.0\n1 2 -1.0\n", "model", "line 1: .* if it is a field, repeat the vertex: '0 0 0.5'"),
        ("source,target,weight\n1,2,\n2,3,0.5\n", "model.csv", "line 2: the weight is missing"),
        ("source,target,weight\n7,9\n2,3,0.5\n", "model.csv", "line 2: the weight is missing"),
        ("error(0.1) D0 D1\nerror(0.1) D1 L0\n", "model.dem", "nbising.Decoder"),
        ("error(0.1) D0\nerror(0.1) D1\n", "model.dem", "nbising.Decoder"),
        ("error(0.1) D0 D1\nerror(0.1) D1 L0\n", "model.txt", "nbising.Decoder"),
        ("R 0 1\nCX 0 1\nM 0 1\n", "circuit.stim", "nbising.Decoder"),
        ("H 0\nM 0\n", "circuit.stim", "nbising.Decoder"),
    ],
)
def test_other_people_s_files_meet_a_helpful_message(read, text, name, message):
    with pytest.raises(ValueError, match=message):
        read(text, name)


def test_a_list_may_have_any_suffix(read):
    assert read(LIST, "demand.dem").energy(SPINS) == pytest.approx(ENERGY)
