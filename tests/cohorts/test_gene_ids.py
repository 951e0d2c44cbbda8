"""Sets and tables that name their genes in different ways."""

from itertools import product

import pandas as pd
import pytest

from ract_lib.cohorts.gene_ids import GeneMapping
from ract_lib.cohorts.genes import FeatureIndex
from ract_lib.cohorts.ledger import Ledger
from ract_lib.errors import InputError
from ract_lib.readers.sets.mappings import MappedGene, read_mapping
from ract_lib.readers.sets.members import gene
from ract_lib.records import FeatureTable, Gene
from ract_lib.storage import sha256
from tests.cohorts.helpers import assert_same_rows, notices, simulated
from tests.servers.hgnc import complete_set, ensembl, entrez
from tests.sources.helpers import said

SIX = ["EGFR", "ERBB2", "KMT2B", "KMT2D", "RIGI", "TP53"]
SPELLINGS = [str, entrez, ensembl, lambda symbol: f"{ensembl(symbol)}.7"]


@pytest.fixture
def mapping(tmp_path):
    (path := tmp_path / "hgnc_complete_set.txt").write_text(complete_set())
    return path


@pytest.fixture
def match(mapping):
    def match(members, labels, symbols=None, genes=None):
        """Each member's label, and what was said. Later features have higher means."""
        annotation = symbols and pd.DataFrame({"symbol": symbols}, labels)
        table = FeatureTable(pd.DataFrame([range(len(labels))], columns=labels), "", annotation)
        index = FeatureIndex(table, GeneMapping(genes or read_mapping(mapping).genes, "HGNC"))
        members = [gene(each) if isinstance(each, str) else each for each in members]
        found = index.match(members, ledger := Ledger())
        return [labels[found[each]] if each in found else None for each in members], ledger.notices

    return match


@pytest.mark.parametrize(("in_set", "in_table"), [*product(SPELLINGS, repeat=2)])
def test_any_kind_of_id_meets_any_other(match, in_set, in_table):
    found, remarks = match(map(in_set, ["TP53", "ZZZ3", "EGFR"]), [*map(in_table, SIX)])
    assert found == [in_table("TP53"), None, in_table("EGFR")]
    assert not said(remarks, "warning")


@pytest.mark.parametrize(
    ("member", "labels", "label", "remark"),
    [
        ("DDX58", ["RIGI"], "RIGI", "by previous symbol ('DDX58 = RIGI')"),
        ("RIGI", ["DDX58"], "DDX58", "by previous symbol ('RIGI = DDX58')"),
        (entrez("RIGI"), ["ddx58"], "ddx58", "by previous symbol"),
        ("TNRC21", ["MLL2"], "MLL2", "by previous symbol"),
        ("RIGI", ["RIGI", "DDX58"], "RIGI", "1 by name"),
        ("her2", [ensembl("ERBB2")], ensembl("ERBB2"), "by alias ('her2 = ERBB2')"),
        (f"{ensembl('TP53')}.1_PAR_Y", ["TP53"], "TP53", "1 by the mapping"),
        (
            "TP53",
            [ensembl("TP53"), f"{ensembl('TP53')}_PAR_Y"],
            ensembl("TP53"),
            "1 by the mapping",
        ),
        (entrez("EGFR"), ["EGFR /// OTHER"], "EGFR /// OTHER", "split to find 'EGFR in"),
        (entrez("EGFR"), ["EGFR", "EGFR /// OTHER"], "EGFR", "1 by the mapping"),
        # A current symbol beats a previous one, and that an alias.
        ("B3GNT1", ["B3GNT2"], None, "0 of 1"),
        ("B3GNT2", ["B3GNT1"], None, "0 of 1"),
        ("MLL2", ["KMT2D", "KMT2B"], "KMT2D", "by previous symbol"),
        # That the table has only one of the candidates does not make it the right one.
        ("QARS", ["QARS1"], None, "unmatched: 'QARS': may be EPRS1 or QARS1"),
        ("QARS1", ["QARS"], None, "'QARS1': the table's QARS may be EPRS1 or QARS1"),
        ("MLL4", ["KMT2B"], None, "'MLL4': may be KMT2B or KMT2D"),
        ("COX2", ["MT-CO2", "PTGS2"], None, "'COX2': may be MT-CO2 or PTGS2"),
        ("KMT2D", ["MLL2", "TNRC21"], None, "'KMT2D': may be MLL2 or TNRC21"),
        ("EPRS1", ["EPRS", "QARS"], "EPRS", "by previous symbol"),
        ("QARS", ["QARS"], "QARS", "1 by name"),
        (Gene("HER2", "5"), ["ERBB2"], None, "0 of 1"),
        (Gene("B3GNT2", entrez("B3GNT2"), aliases=("B3GNT1",)), ["B3GNT1"], None, "0 of 1"),
    ],
)
def test_names_that_changed(match, member, labels, label, remark):
    found, remarks = match([member], labels)
    assert found == [label]
    assert remark in said(remarks, "note")


def test_a_source_that_uses_ncbi_s_mitochondrial_names_means_them(match):
    assert match(["COX2", "COX3", "CYTB"], ["MT-CO2", "PTGS2"])[0] == ["MT-CO2", None, None]


def test_an_id_beats_the_table_s_old_symbol(match):
    old, new = ensembl("B3GNT2"), ensembl("B3GNT1")
    assert match(["B3GNT1", "B3GNT2"], [old, new], ["B3GNT1", "OLDER"])[0] == [new, old]
    found, remarks = match(["B3GNT1"], [old], ["B3GNT1"])
    assert found == [None]
    assert "the table's B3GNT1 is now B3GNT2" in said(remarks)


def test_a_replaced_id_is_met_by_the_table_s_symbol(match):
    assert match([ensembl("TP53")], [old := "ENSG00000000999"], ["TP53"])[0] == [old]


def test_ids_that_are_not_one_to_one(match):
    a, b, c, d = (f"ENSG0000000010{n}" for n in range(4))
    rows = [("Y_RNA", "", a), ("Y_RNA", "", b), ("ONE", "70", c), ("TWO", "70", d)]
    genes = [MappedGene(*row) for row in rows]
    assert match([a, "70"], [b, c], genes=genes)[0] == [None, c]
    assert match([a], ["ENSG00000000999"], ["Y_RNA"], genes)[0] == [None]
    found, remarks = match(["Y_RNA", "70", Gene("ONE", "70")], [a, b, c, d], genes=genes)
    assert found == [b, None, c]
    assert "highest mean was taken" in said(remarks)
    assert "'70': may be ONE or TWO" in said(remarks)


def test_numbers_of_rows_and_probes_are_not_taken_for_entrez_ids(match):
    genes = [MappedGene("A1BG", "1", ""), MappedGene("A2M", "2", ""), MappedGene("NAT1", "9", "")]
    assert match(["A2M"], ["1", "2", "3"], genes=genes)[0] == [None]
    assert match(["A2M", "2"], ["2", "9"], ["NAT1", "A2M"], genes)[0] == ["9", "9"]
    assert match(["A2M"], ["1", "2", "9"], ["A1BG", "OLD", "NAT1"], genes)[0] == ["2"]


def test_mouse_symbols_are_not_resolved_by_human_history(match):
    found, remarks = match([entrez("EGFR"), "ERBB2"], ["Egfr", "Kmt2d", "Ngl"])
    assert found == ["Egfr", None]
    assert "the table's symbols ('Egfr', 'Kmt2d') are of another species" in said(
        remarks, "warning"
    )


def test_a_mouse_table_takes_a_mouse_mapping(match):
    genes = [MappedGene("Trp53", "22059", label := "ENSMUSG00000000001", aliases=["Tp53"])]
    found, remarks = match(["Trp53", "22059", "Tp53"], [label], genes=genes)
    assert found == [label] * 3
    assert not said(remarks, "warning")


def test_a_table_in_ids_gives_what_it_would_in_symbols(study, mapping):
    study.values.columns = SIX
    expected = study(gene_set={"path": study.gmt(some="EGFR ERBB2 RIGI")})
    study.values.columns = [f"{ensembl(symbol)}.3" for symbol in SIX]
    path = study.gmt(some="EGFR ERBB2 HER2 DDX58 TP53 QARS ZZZ3")
    cohort = study(gene_set={"path": path, "mapping": mapping}, filter={"exclude": "TP53"})
    assert_same_rows(cohort, expected)
    assert cohort.outline.features == ("EGFR", "ERBB2", "RIGI")
    assert cohort.outline.unmatched_genes == ("QARS", "ZZZ3")
    assert cohort.outline.inputs[-1].sha256 == sha256(mapping)
    assert f"last changed on 2000-03-04, SHA-256 {sha256(mapping)[:12]}" in notices(cohort)
    assert "Not in the table: 'ZZZ3'." in notices(cohort)
    assert "count once in a set: 'ERBB2 = HER2'" in notices(cohort)
    assert notices(cohort, "warning") == notices(expected, "warning")


def test_the_error_says_what_to_add(study, mapping):
    study.values.columns = [f"ENSMUSG0000000000{n}" for n in range(6)]
    path = study.gmt(some="EGFR TP53")
    with pytest.raises(InputError, match="add `mapping: hgnc` to gene_set"):
        study(gene_set={"path": path})
    with pytest.raises(InputError, match=r"knows 0 of 6 features and 2 of 2 members.*species"):
        study(gene_set={"path": path, "mapping": mapping})


def test_members_missing_from_a_whole_genome_bring_the_same_advice(study):
    study.values, study.sheet = simulated(n=8, p=1000)
    assert "mapping: hgnc" in notices(study(gene_set={"path": study.gmt(some="G1 G2 RIGI")}))
    assert "mapping" not in notices(study(gene_set={"path": study.gmt(some="G1 G2")}))
