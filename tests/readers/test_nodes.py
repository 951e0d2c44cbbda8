import numpy as np
import pytest

from ract_lib.errors import InputError
from ract_lib.readers.shapes.nodes import nodes_of
from tests.readers.helpers import features, remarks, rows, write

HEADER = "subjectID,tractID,nodeID,fa\n"


def profile(subject, nodes):
    return "".join(f"{subject},CST,{node},0.{node + 10}\n" for node in nodes)


def test_nodes_are_put_in_order(tmp_path):
    text = HEADER + profile("a", [10, 2, 1]) + profile("b", [1, 10]) + "b,CST,2,\n"
    table = features(write(tmp_path / "nodes.csv", text), nodes="keep")
    assert table.values.columns.tolist() == ["CST_node_1", "CST_node_2", "CST_node_10"]
    np.testing.assert_array_equal(table.values, [[0.11, 0.12, 0.2], [0.11, np.nan, 0.2]])


def test_tractsegs_segments(tmp_path):
    write(tmp_path / "a.csv", "AF_left;AF_right\n0.1;0.3\n0.2;0.4\n")
    table = features(tmp_path / "{sample}.csv", nodes="keep")
    assert rows(table) == {"a": [0.1, 0.2, 0.3, 0.4]}
    assert table.values.columns[1] == "AF_left_node_2"
    write(tmp_path / "b.csv", "AF_left;AF_right\n0.1;0.3\n0.2;0.4\n0.2;0\n")
    with pytest.raises(InputError, match=r"b\.csv: .*'AF_left' run from 1 to 3 for 'b', but .* 2"):
        features(tmp_path / "{sample}.csv", nodes="keep")


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (profile("c", [1, 2, 3]), "line 8: .*'CST' run from 1 to 3 for 'c', but from 0 to 2"),
        (profile("c", [0, 1]), "line 8: .*from 0 to 1 for 'c'"),
        (profile("c", [0, 1, 2, 2]), "line 11: is a duplicate"),
        ("c,CST,0.5,0.1\n", "line 8, .*nodeID.*: .*not '0.5'"),
    ],
)
def test_nodes_that_differ_between_people(tmp_path, last, message):
    text = HEADER + profile("a", range(3)) + profile("b", range(3)) + last
    with pytest.raises(InputError, match=rf"nodes\.csv, {message}"):
        features(write(tmp_path / "nodes.csv", text), nodes="keep")


def test_a_table_without_nodes(tmp_path):
    with pytest.raises(InputError, match=r"wide\.csv: has no nodes"):
        features(write(tmp_path / "wide.csv", "id,CST,SLF\na,1,2\nb,3,4\n"), "ab", nodes="keep")


@pytest.mark.parametrize(
    ("path", "keys"),
    [("afq_browser/nodes.csv", {"metric": "fa"}), ("tractseg/Tractometry_{sample}.csv", {})],
)
def test_real_nodes_average_to_their_tracts(shared_data, path, keys):
    kept, means = (
        features(shared_data / "formats" / path, nodes=nodes, **keys) for nodes in ("keep", "mean")
    )
    averaged = kept.values.T.groupby(nodes_of(kept.values.columns)["tract"]).mean().T
    np.testing.assert_allclose(averaged[means.values.columns], means.values)
    assert not remarks(kept, "warning")


def test_a_column_of_node_numbers_is_no_tract(tmp_path):
    write(tmp_path / "a.csv", "node,CST_L,CST_R\n1,0.25,0.5\n2,0.75,1.5\n")
    table = features(tmp_path / "{sample}.csv")
    assert table.values.loc["a"].to_dict() == {"CST_L": 0.5, "CST_R": 1}
