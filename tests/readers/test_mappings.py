"""Tables of gene ids, as their exporters write them. The ids are invented."""

import pytest

from ract_lib.errors import InputError
from ract_lib.readers.sets.mappings import read_mapping

A, B = "ENSG00000000001", "ENSG00000000002"
ALL = [("EGFR", "1956", A), ("TP53", "7157", B)]
NO_ENTREZ = [("EGFR", "", A), ("TP53", "", B)]
NO_ENSEMBL = [("EGFR", "1956", ""), ("TP53", "7157", "")]
BIOMART = "Gene stable ID version,Transcript stable ID,Gene name,NCBI gene (formerly Entrezgene) ID"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (path := tmp_path / "ids.txt").write_text(text)
        return read_mapping(path)

    return read


@pytest.mark.parametrize(
    ("text", "genes"),
    [
        (
            f"{BIOMART}\n{A}.3,ENST01,EGFR,1956\n{A}.3,ENST02,EGFR,1956\n{B}.1,ENST03,TP53,7157\n",
            ALL,
        ),
        (
            '"","ENSEMBL","ENTREZID","GENENAME","SYMBOL"\n'
            f'"1","{A}","1956","a receptor","EGFR"\n"2","{B}","7157","a protein","TP53"\n',
            ALL,
        ),
        (
            f"hgnc_symbol;external_gene_name;entrezgene_id;ensembl_gene_id\n"
            f"EGFR;OTHER;1956.0;{A}\n;TP53;7.157;{B}.2_PAR_Y\n",
            ALL,
        ),
        (
            "HGNC ID\tApproved symbol\tStatus\tNCBI Gene ID(supplied by NCBI)\n"
            "HGNC:1\tEGFR\tApproved\t1956\nHGNC:2\tOLD\tSymbol Withdrawn\t\n"
            "HGNC:3\tTP53\tApproved\t7157\n",
            NO_ENSEMBL,
        ),
        ('"","gene_id","symbol"\n"4","1956","EGFR"\n"9","7157","TP53"\n', NO_ENSEMBL),
        ("1956\tEGFR\n7157\tTP53\n", NO_ENSEMBL),
        ('"","x"\n"1956","EGFR"\n"7157","TP53"\n', NO_ENSEMBL),
        (f'"","x"\n"{A}","EGFR"\n"{B}","TP53"\n', NO_ENTREZ),
        (f",gene_id,gene_name\n4,{A},EGFR\n9,{B},TP53\n", NO_ENTREZ),
        (f"{A}\tEGFR\tGene Expression\n{B}\tTP53\tGene Expression\n", NO_ENTREZ),
        (
            f"entrez,ensembl\n1956,{A}\n7157|7158,NA\n",
            [("", "1956", A), ("", "7157", ""), ("", "7158", "")],
        ),
    ],
)
def test_layouts(read, text, genes):
    table = read(text)
    assert [gene[:3] for gene in table.genes] == genes
    assert all(notice.level == "note" for notice in table.notices)


def test_other_names_come_in_one_cell_or_a_row_each(read):
    table = read("Symbol\tPrevious symbols\tGene Synonym\nEGFR\tB, A\tHER1\nEGFR\t\tERBB1\n")
    assert table.genes == [("EGFR", "", "", ["A", "B"], ["ERBB1", "HER1"])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol,length\nEGFR,1956\nTP53,7157\n", "needs two of the columns.*'symbol', 'length'"),
        (f"ENSEMBL,GENENAME\n{A},a receptor\n{B},a protein\n", "needs two of the columns"),
        ("id,symbol\n1,EGFR\n2,TP53\n3,KRAS\n", "needs two of the columns"),
        ("symbol,entrez\nEGFR,1956\nTP53,TP53\n", r"line 3, column 2.*'TP53' is not an Entrez id"),
        ("symbol,entrez\n", "lists no genes"),
    ],
)
def test_unusable_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_symbols_that_became_dates_draw_a_warning(read):
    (warning,) = (
        n.text for n in read("symbol,entrez\nEGFR,1\n2-Sep,9\n").notices if n.level != "note"
    )
    assert "into dates ('2-Sep')" in warning
