import json
from itertools import zip_longest

import pytest
import yaml

from ract_lib.errors import InputError
from ract_lib.readers import read_gene_sets
from ract_lib.records import Gene
from tests.readers.helpers import write

GMT = "one\tfirst, best\tA\tB\tA\t\t\ntwo\tna\t7157\tENSG00000000003.15\n"


@pytest.mark.parametrize("content", [GMT, GMT.replace("\n", "\r").encode("utf-16"), "Sets\n" + GMT])
def test_gmt(tmp_path, content):
    one, two = read_gene_sets(write(tmp_path / "sets.gmt", content))
    assert (one.name, one.description, one.genes) == ("one", "first, best", (Gene("A"), Gene("B")))
    assert (two.genes[0].entrez_id, two.genes[1].ensembl_id) == ("7157", "ENSG00000000003")


@pytest.mark.parametrize(
    "content",
    [
        "TP53\n\n EGFR \nTP53\n",
        "\ufeffGene\r\nTP53\r\nEGFR",
        "# mine\nTP53, EGFR\n",
        "TP53 EGFR",
        '"","x"\n"1","TP53"\n"2","EGFR"\n',
        "entrez_id;Symbol\n7157;TP53\n1956;EGFR\n",
        "TP53\ttumour protein, p53\nEGFR\ta receptor\n",
    ],
)
def test_plain_lists(tmp_path, content):
    (only,) = read_gene_sets(write(tmp_path / "mine.txt", content))
    assert (only.name, [gene.name for gene in only.genes]) == ("mine", ["TP53", "EGFR"])


def test_dates_are_noticed(tmp_path):
    path = write(tmp_path / "mine.txt", "TP53\n2-Sep\nDEC1\n")
    notices = []
    read_gene_sets(path, notices)
    assert "1 gene name into dates ('2-Sep')" in notices[0].text
    with pytest.warns(UserWarning, match="2-Sep"):
        read_gene_sets(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [("", "lists no genes"), (GMT + "three\n", "line 3: a GMT line needs a name")],
)
def test_errors(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_gene_sets(write(tmp_path / "sets.gmt", content))


SETS = {
    "growth": ["TP53", "EGFR", "KRAS"],
    "cell death": ["BAX", "BCL2", "CASP3", "CASP8", "FAS"],
    "SET_STRESS": ["HIF1A", "LDHA", "PGK1", "ENO1"],
}
PAIRS = [(name, gene) for name, genes in SETS.items() for gene in genes]


def lines(rows, delimiter="\t"):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def in_rows(*description):
    return [[name, *description, *genes] for name, genes in SETS.items()]


def in_columns(*description):
    return list(zip_longest(*in_rows(*description), fillvalue=""))


def read(path):
    notices = []
    sets = {each.name: [gene.name for gene in each.genes] for each in read_gene_sets(path, notices)}
    return sets, " ".join(notice.text for notice in notices if notice.level == "warning")


LAYOUTS = {
    "bare.gmt": lines(in_rows()),
    "bare.txt": lines(in_rows()),
    "bare.csv": lines(in_rows(), ","),
    "described.csv": lines(in_rows("na"), ","),
    "source.gmt": lines(in_rows("PID")),
    "accession.gmt": lines(in_rows("M5890")),
    "weights.gmt": lines([name, "", *(f"{g},1.0" for g in genes)] for name, genes in SETS.items()),
    "joined.tsv": lines([name, ",".join(genes)] for name, genes in SETS.items()),
    "described.gmx": lines(in_columns("na")),
    "bare.gmx": lines(in_columns()),
    "columns.txt": lines(in_columns("what it is")),
    "columns.csv": lines(in_columns(), ","),
    "padded.csv": lines(([cell or "NA" for cell in row] for row in in_columns()), ";"),
    "term2gene.csv": lines([("term", "gene"), *PAIRS], ","),
    "regulons.tsv": lines([("tf", "target", "mor"), *((*pair, "1") for pair in PAIRS)]),
    "reversed.tsv": lines([("symbol", "pathway"), *(pair[::-1] for pair in PAIRS)]),
    "headless.tsv": lines(PAIRS),
    "unknown.csv": lines([("programme", "hugo"), *PAIRS], ","),
    "enriched.tsv": lines([("ID", "geneID"), *((n, "/".join(genes)) for n, genes in SETS.items())]),
    "lists.json": json.dumps(SETS, indent=1),
    "nested.txt": json.dumps({"collection": SETS}),
    "named.json": json.dumps([{"name": name, "genes": genes} for name, genes in SETS.items()]),
    "records.json": json.dumps([{"gs_name": name, "gene_symbol": gene} for name, gene in PAIRS]),
    "blocks.txt": "\n".join(lines([row], "\n") for row in in_rows()),
    "marked.txt": "".join(">" + lines([row], "\n") for row in in_rows()),
    "block.yaml": yaml.safe_dump(SETS),
    "flow.yaml": yaml.safe_dump(SETS, default_flow_style=None),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_several_sets_stay_apart(tmp_path, name):
    assert read(write(tmp_path / name, LAYOUTS[name])) == (SETS, "")


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("t.tsv", lines([("gene", "kind"), *(p[::-1] for p in PAIRS)]), "column 'kind' divides"),
        ("t.tsv", lines(pair[::-1] for pair in PAIRS), "column '2' divides"),
        ("t.csv", "EMT,IFN\n" + "".join(f"AB{n},CD{n}\n" for n in range(6)), "end in .gmx"),
        ("t.gmt", lines(in_rows("na")) + "more\tEGFR\tMYC\n", "'EGFR' stand where descriptions"),
        ("t.gmt", "a\t7157\t1956\t3845\nb\t581\t596\t836\n", "If these are not Entrez ids"),
    ],
)
def test_doubtful_layouts_draw_a_warning(tmp_path, name, content, warning):
    assert warning in read(write(tmp_path / name, content))[1]


def test_genes_that_recur_show_which_column_names_the_sets(tmp_path):
    pairs = [(gene, name) for name in ("early", "late") for gene in ("TP53", "EGFR", "KRAS")]
    sets, warnings = read(write(tmp_path / "t.tsv", lines([("gene", "phase"), *pairs])))
    assert (list(sets), warnings) == (["early", "late"], "")


def test_sizes_and_a_sets_own_member_are_descriptions(tmp_path):
    assert read(write(tmp_path / "a.gmt", "a\t2\t7157\t1956\n")) == ({"a": ["7157", "1956"]}, "")
    assert read(write(tmp_path / "b.gmt", "a\tMYC\tMAX\tMYC\n")) == ({"a": ["MAX", "MYC"]}, "")


def test_exact_copies_count_once(tmp_path):
    assert read(write(tmp_path / "t.gmt", lines(in_rows("na")) * 2)) == (SETS, "")


@pytest.mark.parametrize(
    ("content", "message"),
    [('{"a": ["TP53"', "line 1: is not valid JSON"), ("[" * 9999, "nested too deeply")],
    ids=["cut", "deep"],
)
def test_broken_json(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_gene_sets(write(tmp_path / "t.json", content))


@pytest.mark.parametrize(
    ("text", "name"),
    [("set,symbol,entrez_id\nA,TP53,7157.0\n", "TP53"), ("set,entrez_id\nA,7157.0\n", "7157")],
)
def test_entrez_ids_that_pandas_made_fractions(tmp_path, text, name):
    assert read_gene_sets(write(tmp_path / "sets.csv", text))[0].genes == (Gene(name, "7157"),)
