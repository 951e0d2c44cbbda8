import gzip

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from ract_lib.errors import InputError
from tests.readers.helpers import features, remarks, rows, star_text, write

A, B = "TCGA-AA-0001-01A", "TCGA-AA-0002-01A"


def test_orientation_follows_the_sheet_even_when_r_mangled_the_ids(tmp_path):
    path = write(tmp_path / "r.txt", '"X1.a" "X2.b"\n"p" 1 2\n"q" 3 4\n')
    assert rows(features(path, ["1-A", "2-B"])) == {"X1.a": [1, 3], "X2.b": [2, 4]}
    assert rows(features(path, ["P", "Q"])) == {"p": [1, 2], "q": [3, 4]}
    assert rows(features(path, orientation="samples_in_rows")) == {"p": [1, 2], "q": [3, 4]}
    with pytest.raises(InputError, match=r"neither has ids in common.*set `orientation`"):
        features(path, ["other"])


def test_entrez_ids_do_not_pass_for_numbered_samples(tmp_path):
    path = write(tmp_path / "t.csv", "gene_id,1,2\n1,5,6\n2,7,8\n")
    assert rows(features(path, ["1", "2"])) == {"1": [5, 7], "2": [6, 8]}


def test_subject_columns_never_become_features(tmp_path):
    path = write(tmp_path / "t.csv", "id,Arm,Age,note,a,b\ns1,1,30,ok,1,2\ns2,2,40,no,3,4\n")
    table = features(path, exclude=["arm"])
    assert rows(table) == {"s1": [1, 2], "s2": [3, 4]}
    assert table.samples.loc["s2"].to_dict() == {"Arm": "2", "Age": "40", "note": "no"}
    assert table.samples.attrs["lines"] == {"s1": 2, "s2": 3}
    assert "'Age', 'note'" in remarks(table)


def test_subject_rows_of_a_transposed_table(tmp_path):
    path = write(tmp_path / "t.csv", "gene,s1,s2\ngroup,x,y\nsub,1,2\nMYC,3,4\n")
    table = features(path, exclude=["Group"])
    assert rows(table) == {"s1": [1, 3], "s2": [2, 4]}
    assert table.samples["group"].tolist() == ["x", "y"]


def test_cbioportal_accounts_for_blank_and_repeated_genes(tmp_path):
    text = f"Hugo_Symbol\tEntrez_Gene_Id\t{A}\t{B}\n" + "\n".join(
        ["AAA\t1\t1\t2", "\t2\t3\t4", "BBB\t0\t5\t6", "BBB\t\t7\t8", "NA\tNA\t9\t9", "AAA\t3\t0\t1"]
    )
    table = features(write(tmp_path / "data_mrna_zscores.txt", text))
    assert table.values.loc[A].to_dict() == {"1": 1, "2": 3, "BBB": 7, "3": 0}
    assert table.annotation["symbol"].tolist() == ["AAA", None, "BBB", "AAA"]
    assert [item.name for item in table.dropped] == ["BBB (line 4)", "line 6"]
    assert "z-scores" in remarks(table, "warning")


def test_xena_is_known_to_be_logged(tmp_path):
    path = write(tmp_path / "x.tsv", f"Ensembl_ID\t{A}\t{B}\nENSG00000000003.15\t11.2\t9.5\n")
    table = features(path)
    assert "log2(x + 1)" in remarks(table)
    assert table.annotation["ensembl_id"].tolist() == ["ENSG00000000003"]


def test_salmon_merged_leaves_out_summaries(tmp_path):
    text = "gene_id\tgene_name\tx\ty\nENSG00000000001\tAAA\t1.5\t2\n__no_feature\t\t9\t9\n"
    text += "ENSG00000000001_PAR_Y\tAAA\t0\t0\n"
    table = features(write(tmp_path / "salmon.merged.gene_counts.tsv", text))
    assert (table.format, rows(table)) == ("salmon", {"x": [1.5], "y": [2]})
    assert table.annotation["symbol"].tolist() == ["AAA"]
    assert len(table.dropped) == 2


@pytest.mark.parametrize(
    ("paths", "ids"),
    [
        ("/a/s1.sorted.bam\t/a/s2_Aligned.sortedByCoord.out.bam", ["s1", "s2"]),
        ("/s1/hits.bam\t/s2/hits.bam", ["s1", "s2"]),
    ],
)
def test_featurecounts_names_samples_by_their_files(tmp_path, paths, ids):
    text = f'# Program:featureCounts; "-p"\nGeneid\tChr\tStart\tEnd\tStrand\tLength\t{paths}\n'
    table = features(write(tmp_path / "c.txt", text + "AAA\t1\t5\t9\t+\t4\t7\t8\n"))
    assert rows(table) == {ids[0]: [7], ids[1]: [8]}


def test_gct_13_keeps_metadata_apart(tmp_path):
    text = "#1.3\n2\t2\t1\t1\nid\trank\ts1\ts2\ndose\tna\t10\t-666\ng1\t1\t5\t6\ng2\t2\t7\t8\n"
    table = features(write(tmp_path / "a.gct", text))
    assert rows(table) == {"s1": [5, 7], "s2": [6, 8]}
    assert table.samples["dose"].dropna().to_dict() == {"s1": "10"}
    assert not table.notices


def test_gene_names_that_excel_made_dates(tmp_path):
    table = features(write(tmp_path / "t.csv", "gene,a,b\n1-Mar,1,2\n1-Mar,3,4\nMYC,5,6\n"))
    assert "'1-Mar'" in remarks(table, "warning")
    assert rows(table) == {"a": [3, 5], "b": [4, 6]}


def test_a_damaged_first_count_is_not_taken_for_a_header(tmp_path):
    write(tmp_path / "s1.txt", "ENSG00000000001\t12x\nENSG00000000002\t3\nENSG00000000003\t4\n")
    with pytest.raises(InputError, match=r"line 1, column 2.*'12x'"):
        features(tmp_path / "{sample}.txt")


def test_htseq_files_are_aligned_by_gene(tmp_path):
    write(tmp_path / "s1.counts.gz", gzip.compress(b"A\t1\nB\t2\n__no_feature\t9\n"))
    write(tmp_path / "s2.counts.gz", gzip.compress(b"B\t4\nA\t3\n__no_feature\t9\n"))
    table = features(tmp_path / "{sample}.counts.gz")
    assert (table.format, rows(table)) == ("htseq", {"s1": [1, 2], "s2": [3, 4]})
    assert [item.name for item in table.dropped] == ["__no_feature"]
    write(tmp_path / "s3.counts.gz", gzip.compress(b"A\t1\nC\t2\n"))
    with pytest.raises(InputError, match=r"s3\.counts\.gz: lists other genes"):
        features(tmp_path / "{sample}.counts.gz")
    with pytest.raises(InputError, match=r"single sample.*\{sample\}"):
        features(tmp_path / "s1.counts.gz")


@pytest.mark.parametrize(
    ("text", "metric", "expected"),
    [
        (star_text(5, 6), None, [5, 6]),
        (star_text(5, 6), "tpm", [1.5, 2.5]),
        ("N_unmapped\t9\t9\t9\nA\t5\t1\t4\nB\t6\t2\t4\n", "stranded_first", [1, 2]),
        ("Name\tLength\tTPM\tNumReads\nA\t90\t1\t5.5\nB\t80\t2\t6\n", None, [5.5, 6]),
        ("ENSG00000000001\tAAA\t5\nENSG00000000002\tBBB\t6\n__ambiguous\t\t1\n", None, [5, 6]),
    ],
)
def test_other_files_of_one_sample(tmp_path, text, metric, expected):
    write(tmp_path / "s1" / "out.txt", text)
    assert rows(features(tmp_path / "{sample}" / "out.txt", metric=metric)) == {"s1": expected}


@pytest.mark.parametrize("layout", ["dense", "csr", "csc"])
def test_h5ad(tmp_path, layout):
    counts = np.array([[1, 0, 2], [0, 3, 0]])
    with h5py.File(tmp_path / "a.h5ad", "w") as file:
        file["X"] = np.log1p(counts)
        if layout == "dense":
            file["layers/counts"] = counts
        else:
            matrix = sparse.coo_array(counts).asformat(layout)
            for part in ("data", "indices", "indptr"):
                file[f"layers/counts/{part}"] = getattr(matrix, part)
            file["layers/counts"].attrs.update(
                {"shape": (2, 3), "encoding-type": f"{layout}_matrix"}
            )
        file["obs/_index"], file["var/_index"] = ["007", "s2"], ["a", "b", "c"]
        file["obs/group/codes"], file["obs/group/categories"] = [0, -1], ["case"]
        file["var/gene_symbols"] = ["A", "B", "C"]
        file["obs"].attrs.update({"_index": "_index", "column-order": ["group"]})
        file["var"].attrs.update({"_index": "_index", "column-order": ["gene_symbols"]})
    table = features(tmp_path / "a.h5ad", layer="counts")
    assert rows(table) == {"007": [1, 0, 2], "s2": [0, 3, 0]}
    assert table.samples["group"].tolist() == ["case", None]
    assert table.annotation["symbol"].tolist() == ["A", "B", "C"]
    assert "'counts'" in remarks(features(tmp_path / "a.h5ad"))
    with pytest.raises(InputError, match="set `layer` to one of 'X', 'counts'"):
        features(tmp_path / "a.h5ad", layer="tpm")


@pytest.mark.parametrize(
    ("name", "skipped", "first_sample", "format"),
    [
        ("tcga_lung/counts_hsa05223.tsv", [], 1, "matrix"),
        ("formats/cbioportal/data_expression_median.txt", [], 2, "cbioportal"),
        ("formats/featurecounts/featureCounts.txt", [0], 6, "featurecounts"),
        ("formats/gct/Leukemia_hgu95av2.head.gct", [0, 1], 2, "gct"),
        ("formats/gct/test_p100.gct", [0, 1, *range(3, 22)], 12, "gct"),
    ],
)
def test_real_matrices_agree_with_pandas(shared_data, name, skipped, first_sample, format):
    expected = pd.read_csv(shared_data / name, sep="\t", skiprows=skipped).iloc[:, first_sample:]
    table = features(shared_data / name)
    assert table.format == format
    np.testing.assert_allclose(table.values, expected.T, rtol=1e-12)
    assert ("cut short" in remarks(table, "warning")) == (".head." in name)


def test_a_coding_row_outranks_a_higher_mean_and_the_note_says_so(tmp_path):
    text = "symbol,gene_type,s1,s2\nA,lncRNA,90,90\nA,protein_coding,1,2\nB,lncRNA,3,4\n"
    table = features(write(tmp_path / "counts.csv", text))
    assert table.values["A"].tolist() == [1, 2]
    assert "the protein-coding entry, or else" in remarks(table)
