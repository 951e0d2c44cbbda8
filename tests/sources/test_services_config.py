import pytest
from pydantic import ValidationError

from ract_lib.config.services import GdcSource, GeneSetSource, Services


@pytest.mark.parametrize(
    ("block", "keys", "message"),
    [
        (Services, {"gdc_url": "127.0.0.1:8000"}, "not a base URL"),
        (Services, {"kegg_url": "http://127.0.0.1/?a=b"}, "not a base URL"),
        (Services, {"kegg_url": "http://127.0.0.1:port"}, "Port"),
        (Services, {"gdc_url": "http://me:word@127.0.0.1"}, "password"),
        (Services, {"parallel_downloads": 0}, "greater than"),
        (GdcSource, {"projects": ["TCGA-LUAD, TCGA-LUSC"]}, "not a GDC project id"),
        (GdcSource, {"projects": ["../x"]}, "not a GDC project id"),
        (GdcSource, {"projects": ["TCGA-LUAD", "tcga-luad"]}, "TCGA-LUAD is listed twice"),
        (GeneSetSource, {}, "exactly one"),
        (GeneSetSource, {"kegg": "all", "path": "sets.gmt"}, "exactly one"),
        (GeneSetSource, {"kegg": "all", "name": "hsa05223"}, "'name' picks a set from a file"),
        (GeneSetSource, {"kegg": "map05223"}, "the human one is hsa05223"),
        (GeneSetSource, {"kegg": 5223}, "such as hsa05223"),
        (GeneSetSource, {"kegg": "all", "min_size": 9, "max_size": 8}, "above max_size"),
    ],
)
def test_bad_keys_are_explained(block, keys, message):
    with pytest.raises(ValidationError, match=message):
        block(**keys)


def test_values_are_tidied():
    assert Services(gdc_url="http://127.0.0.1:1/v0/").gdc_url == "http://127.0.0.1:1/v0"
    assert GdcSource(projects=[" tcga-luad"]).projects == ["TCGA-LUAD"]


def test_only_all_of_kegg_is_known_to_be_a_scan():
    assert GeneSetSource(kegg="ALL").is_kegg_scan
    assert not GeneSetSource(kegg="hsa05223").is_kegg_scan
    assert not GeneSetSource(path="sets.gmt").is_kegg_scan


def test_a_mapping_is_hgnc_or_a_path(tmp_path):
    def mapping(given):
        keys = {"kegg": "all", "mapping": given}
        return GeneSetSource.model_validate(keys, context={"folder": tmp_path}).mapping

    assert [*map(mapping, ["HGNC", "./hgnc", None])] == ["hgnc", tmp_path / "hgnc", None]
    with pytest.raises(ValueError, match="give 'hgnc', or the path of a table"):
        mapping(True)
