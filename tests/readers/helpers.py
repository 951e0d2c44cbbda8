"""All tables in these tests are invented, except those under `shared_data`."""

from ract_lib.config.inputs import FeatureSource, SampleSource
from ract_lib.readers import read_features, read_samples

STAR_HEADER = (
    "# gene-model: GENCODE v36\ngene_id\tgene_name\tgene_type\tunstranded\tstranded_first\t"
    "stranded_second\ttpm_unstranded\tfpkm_unstranded\tfpkm_uq_unstranded\n"
)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def features(path, known_ids=(), exclude=(), **keys):
    return read_features(FeatureSource(path=path, **keys), known_ids, exclude)


def samples(path, **keys):
    return read_samples(SampleSource(path=path, **keys))


def rows(table):
    return table.values.T.to_dict("list")


def remarks(read, level=None):
    return " ".join(notice.text for notice in read.notices if level in (None, notice.level))


def star_text(first, second):
    return STAR_HEADER + (
        "N_unmapped\t\t\t99\t99\t99\t\t\t\n"
        f"ENSG00000000001.5\tAAA\tprotein_coding\t{first}\t1\t2\t1.5000\t0.1000\t0.2000\n"
        f"ENSG00000000002.1\tBBB\tlncRNA\t{second}\t3\t4\t2.5000\t0.1000\t0.2000\n"
        "ENSG00000000002.1_PAR_Y\tBBB\tlncRNA\t0\t0\t0\t0.0000\t0.0000\t0.0000\n"
    )
