import pytest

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
    [("", "lists no genes"), (GMT + "one\t\tC\n", "line 3: duplicate gene set 'one'.*line 1")],
)
def test_errors(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_gene_sets(write(tmp_path / "sets.gmt", content))
