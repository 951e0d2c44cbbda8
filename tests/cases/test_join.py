"""Joining tables to their sheets. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

from ract_lib.cohorts import Reading, load_inputs, prepare, read_inputs, save_inputs
from ract_lib.config.services import Services
from ract_lib.errors import InputError
from ract_lib.pipeline.provenance import checksums
from tests.cases.helpers import CASES, prepared, said
from tests.cohorts import helpers
from tests.cohorts.helpers import dropped, settings_for, simulated

VALUES, SHEET = simulated()
IDS = VALUES.index.tolist()
SHUFFLED = np.random.default_rng(1).permutation(24)


def clean(case, name="clean"):
    (path,) = CASES.glob(f"*/{case}/{name}.?sv")
    return pd.read_csv(path, sep=None, engine="python", index_col=0, converters={0: str})


def assert_holds(cohort, expected, groups=None):
    """The cohort has these samples, in order, and these values, among any other features."""
    columns = [cohort.outline.features.index(name) for name in expected.columns]
    assert sum(cohort.outline.group_sizes.values()) == len(expected)
    for name, group in cohort.groups.items():
        rows = expected.loc[list(group.sample_ids)]
        np.testing.assert_allclose(group.adjusted[:, columns], rows)
        assert groups is None or set(groups[rows.index].astype(str)) == {name}


def case(name, config="config.yaml", **changes):
    return prepared(name, config, adjustment="none", covariates=None, **changes)


@pytest.fixture
def study(tmp_path):
    def settings(table=VALUES, sheet=SHEET, features=None, samples=None, **keys):
        """Tables are saved with their index, and text as it is. A dict holds several files."""
        tables = table if isinstance(table, dict) else {"table.csv": table}
        for name, content in (tables | {"sheet.txt": sheet}).items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(content if isinstance(content, str) else content.to_csv())
        keys["features"] = {"path": [tmp_path / name for name in tables], **(features or {})}
        keys["samples"] = {"path": tmp_path / "sheet.txt", **(samples or {})}
        return settings_for(None, None, adjustment="none", **keys)

    def run(*tables, **keys):
        return helpers.prepared(settings(*tables, **keys))

    run.settings = settings
    return run


def assert_right(cohort, names=IDS, values=VALUES, groups=SHEET["group"]):
    assert_holds(cohort, values.set_axis(names), groups.set_axis(names))


@pytest.mark.parametrize(
    ("name", "group", "note"),
    [
        ("combat-matrix-and-batch", "batch", "by order"),
        ("joined-on-row-counters", "SITE_ID", ""),
        ("lh-and-rh-tables", "site", "joined by id"),
        ("session-column-long", "site", "left out 216 rows (session is not 1)"),
        ("sheet-duplicate-of-unused-person", "site", ""),
        ("row-counter-and-metadata-as-features", "diagnosis", ""),
    ],
)
def test_imaging_cases(name, group, note):
    cohort, expected = case(name), clean(name)
    groups = expected.pop(group if group in expected else expected.columns[0])
    assert_holds(cohort, expected, groups)
    assert note in said(cohort, "note")
    assert "SUB_ID" not in cohort.outline.features
    assert not said(cohort, "warning")


def test_ids_as_file_paths():
    cohort, expected = case("ids-as-file-paths"), clean("ids-as-file-paths")
    expected.index = [f"derivatives/dti/{n}/dwi/{n}_FA.nii.gz" for n in expected.index]
    groups = expected.pop("site")
    assert_holds(cohort, expected, groups)
    assert "the rest of a path" in said(cohort, "note")


def test_nda_files_are_joined_by_subjectkey(study):
    (folder,) = CASES.glob("*/nda-description-row")
    files = [(folder / name).read_text() for name in ("abcd_dti_p101.txt", "abcd_lt01.txt")]
    table, sheet = ("\n".join(np.delete(text.split("\n"), 1)) for text in files)
    expected = clean("nda-description-row")
    cohort = study(table, sheet, column="site_id_l")
    assert_holds(cohort, expected.filter(like="dmri"), expected["site_id_l"])


def test_repeated_people():
    name = "repeated-people-bids-ids"
    assert "several from 40 of the patients ('sub-01'" in said(case(name), "warning")
    cohort = case(name, select={"one_per_patient": True})
    assert_holds(cohort, clean(name).drop(columns="site"))
    assert not said(cohort, "warning")
    assert_holds(case(name, select={"where": {"session": 1}}), clean(name).drop(columns="site"))


@pytest.mark.parametrize(
    ("name", "config", "genes", "note"),
    [
        ("compound-gene-labels", "config.yaml", 10, "split"),
        ("compound-gene-labels", "config-array.yaml", 10, "split"),
        ("probe-choice-depends-on-layout", "config.yaml", 10, "the one with the highest mean"),
        ("probe-choice-depends-on-layout", "config-symbol-only.yaml", 10, "highest mean"),
        ("transposed-corner-says-gene", "config.yaml", 20, ""),
    ],
)
def test_gene_cases(name, config, genes, note):
    cohort = case(name, config)
    assert_holds(cohort, clean(name)[:genes].T)
    assert len(cohort.outline.features) == genes
    assert note in said(cohort, "note")
    assert not said(cohort, "warning")


@pytest.mark.parametrize(
    ("name", "config", "note"),
    [
        ("gsea-cls-groups", "config.yaml", "by order"),
        ("gsea-cls-groups", "config-numbers.yaml", "'0' was read as 'MUT'"),
        ("sheet-row-per-lane", "config.yaml", "were merged"),
        ("sheet-row-per-lane", "config-id-column.yaml", "were merged"),
    ],
)
def test_sheet_cases(name, config, note):
    cohort = case(name, config)
    found = {sample: level for level, group in cohort.groups.items() for sample in group.sample_ids}
    assert found == clean(name, "clean-samples").iloc[:, 0].to_dict()
    assert note in said(cohort, "note")
    assert not said(cohort, "warning")


@pytest.mark.parametrize("config", ["config.yaml", "config-paired.yaml"])
def test_normals_among_tumours(config):
    name = "tcga-normals-pooled-with-tumours"
    warning = said(case(name, config), "warning")
    assert "'ever' mixes 16 tumours with 8 normals" in warning
    assert "select.sample_types" in warning
    tumours = case(name, config, select={"sample_types": "primary"})
    assert_holds(tumours, clean(name).T)
    assert not said(tumours, "warning")


def test_normals_in_any_column_unless_they_are_the_groups(study):
    sheet = SHEET.assign(source=["adjacent normal"] * 4 + ["Tumour"] * 20)
    assert "select.where on 'source'" in said(study(VALUES, sheet), "warning")
    assert "mixes" not in said(study(VALUES, sheet, column="source"), "warning")


def renamed(table, names, column):
    return table.set_axis(pd.Index(names, name=column))


@pytest.mark.parametrize(
    "names",
    [[str(7001 + n) for n in range(24)], [f"p{n}" for n in range(24)]],
    ids=["numbers", "text"],
)
@pytest.mark.parametrize("counter", ["", "Unnamed: 0", "X", "id", "No."])
@pytest.mark.parametrize("columns", [("SUB_ID", "SUB_ID"), ("ScanCode_ID", "Subject")])
def test_counters_yield_to_ids(study, names, counter, columns):
    table, sheet = (
        renamed(renamed(each, names, column).iloc[order].reset_index(), range(1, 25), counter)
        for each, column, order in zip((VALUES, SHEET), columns, (range(24), SHUFFLED), strict=True)
    )
    cohort = study(table, sheet)
    assert_right(cohort, names)
    assert "join" not in said(cohort, "warning")


def test_the_sheets_column_that_matches_is_taken(study):
    sheet = renamed(SHEET.assign(Run=IDS), [f"GSM{n}" for n in range(24)], "sample_id")
    for table in (VALUES, VALUES.T):
        assert_right(cohort := study(table, sheet))
        assert "taken from 'Run'" in said(cohort, "note")


def test_numbers_under_any_name_are_ids_if_both_files_have_them(study):
    names = [str(7001 + n) for n in range(24)]
    table, sheet = (
        SHEET[["sex"]].assign(Proband=names).join(each) for each in (VALUES, SHEET["group"])
    )
    cohort = study(table.reset_index(drop=True), sheet.iloc[SHUFFLED].reset_index(drop=True))
    assert_right(cohort, names)
    assert not said(cohort, "warning")


def test_files_that_disagree_on_a_sample(study):
    table = VALUES.assign(Sex=["male", *SHEET["sex"][1:]])
    assert "disagree on 'sex' for 1 sample ('s00')" in said(study(table), "warning")


def test_numbered_subjects_are_no_counter(study):
    names = [str(n + 1) for n in range(24)]
    table = renamed(VALUES, names, "subject")
    sheet = renamed(SHEET, names, "subject").assign(scan_no=SHUFFLED + 1)
    assert_right(cohort := study(table, sheet), names)
    assert not said(cohort, "warning")
    sheet = sheet.rename(columns={"scan_no": "scan_id"}).iloc[::-1]
    assert "samples.id_column" in said(study(table.T, sheet), "warning")


def test_counters_alone_are_never_joined_in_silence(study):
    names = [str(n) for n in range(24)]
    table = VALUES.reset_index(drop=True)
    assert "row numbers" in said(study(table, renamed(SHEET, names, "subject")), "warning")
    cohort = study(table, renamed(SHEET, range(1, 25), ""))
    assert_right(cohort, names)
    assert "by order" in said(cohort, "note")
    with pytest.raises(InputError, match=r"in common.*id_column"):
        study(VALUES.reset_index(), SHEET.rename(index="other-{}".format).reset_index())


@pytest.mark.parametrize(
    "form",
    [
        "/data/2024/{}/stats/fa.txt",
        "C:\\study\\{}_FA.nii.gz",
        "{}.CEL.gz",
        "{}_counts",
        "dti_{}.nii",
    ],
)
def test_ids_inside_longer_names_in_either_file(study, form):
    names = list(map(form.format, IDS))
    assert_right(study(renamed(VALUES, names, "file"), SHEET), names)
    assert_right(study(renamed(VALUES, names, "").T, SHEET), names)
    assert_right(study(VALUES, renamed(SHEET, names, "file")))


def test_a_session_s_number_is_nobody_s_id(study):
    names = [f"sub-{n + 1:02}/ses-2/dwi/sub-{n + 1:02}_ses-2_FA.nii.gz" for n in range(24)]
    assert_right(study(renamed(VALUES, names, "path"), renamed(SHEET, range(1, 25), "id")), names)


def test_a_path_with_two_ids_is_an_error(study):
    names = [f"{name}/to_{IDS[n - 1]}.nii" for n, name in enumerate(IDS)]
    with pytest.raises(InputError, match="ambiguous"):
        study(renamed(VALUES, names, "file"))


def test_rows_without_an_id(study):
    table = VALUES.rename(index={"s03": "", "s04": "NA"})
    cohort = study(table, SHEET.to_csv() + ",a,30,F\n,b,31,M\n")
    assert_holds(cohort, VALUES.drop(["s03", "s04"]), SHEET["group"])
    assert dropped(cohort, "sample")["line 5"] == "has no id"
    assert "'line 5', 'line 6'" in said(cohort, "warning")
    assert "2 rows without an id (line 26, 27)" in said(cohort, "note")


def test_duplicates_matter_only_for_people_who_are_used(study):
    table = pd.concat([VALUES, VALUES[:1] + 1])
    sheet = pd.concat([SHEET, SHEET[:1].assign(group="b")])
    rest = VALUES[1:]
    assert_holds(study(table, SHEET[1:]), rest)
    assert_holds(study(table.T, SHEET[1:]), rest)
    assert_holds(study(rest, sheet), rest)
    assert_holds(study(table, sheet, select={"exclude_ids": "s00"}), rest)
    assert_holds(study(table, sheet, select={"exclude": {"age": SHEET["age"]["s00"]}}), rest)
    assert_right(study(pd.concat([VALUES, VALUES[:1]])))
    with pytest.raises(InputError, match=r"table.csv, line 26.*duplicate sample id 's00'"):
        study(table, SHEET)
    with pytest.raises(InputError, match=r"line 26.*'s00'.*line 2.*'group' is 'b' here but 'a'"):
        study(VALUES, sheet)


def test_lanes_under_any_name(study):
    lanes = pd.concat([SHEET.assign(Run=[f"SRR{n}{lane}" for n in range(24)]) for lane in range(4)])
    assert_right(study(VALUES.T, lanes.rename_axis("Library").reset_index().set_index("Run")))


def test_scans_find_their_person_s_row(study):
    table = renamed(VALUES, IDS, "scan_id").assign(subject=[f"p{n % 20}" for n in range(24)])
    sheet = renamed(SHEET[:20], table["subject"][:20], "subject")
    assert_right(cohort := study(table, sheet))
    assert "several from 4 of the patients" in said(cohort, "warning")
    assert_holds(study(table, sheet, select={"one_per_patient": True}), VALUES[:20])


def two_sessions(first, second):
    return pd.concat([second.assign(visit=2), first.assign(visit=1)])


@pytest.mark.parametrize(
    "select",
    [{"where": {"visit": 1}}, {"exclude": {"Visit": [2]}}, {"where": {"visit": {"below": 2}}}],
)
@pytest.mark.parametrize("shape", ["wide", "long"])
@pytest.mark.parametrize("sheet", [SHEET, two_sessions(SHEET, SHEET.assign(group="c"))])
def test_one_session_is_chosen(study, tmp_path, select, shape, sheet):
    table = two_sessions(VALUES[1:], VALUES + 1)
    if shape == "long":
        table = table.melt("visit", var_name="tract", ignore_index=False)
    settings = study.settings(table, sheet, select=select)
    save_inputs(read_inputs(settings, Services()), tmp_path / "read.parquet")
    cohort = prepare(settings, load_inputs(tmp_path / "read.parquet"), None)
    assert_holds(cohort, VALUES[1:], SHEET["group"])
    assert list(dropped(cohort, "sample")) == ["s00"]


def test_sessions_that_are_not_chosen_are_an_error(study):
    table = two_sessions(VALUES, VALUES + 1)
    with pytest.raises(InputError, match=r"duplicate.*`select.where`, as in \{visit: \[2\]\}"):
        study(table)
    with pytest.raises(InputError, match=r"no sample has '3', which select\.where"):
        study(table, select={"where": {"visit": 3}})


def test_a_sheet_s_row_is_that_of_the_session_measured(study):
    sheet = two_sessions(SHEET, SHEET.assign(group="c"))
    assert_right(study(VALUES.assign(visit=1), sheet))
    people = [f"sub-{name}" for name in IDS]
    sheet = renamed(sheet.rename(columns={"visit": "session"}), people * 2, "participant_id")
    names = [f"{person}_ses-01" for person in people]
    assert_right(study(renamed(VALUES, names, "scan"), sheet), names)


def test_thresholds(study):
    ages = SHEET["age"].astype(int)
    cohort = study(select={"where": {"age": {"min": 35, "below": 50}}})
    assert_holds(cohort, VALUES[ages.between(35, 49)])
    assert set(dropped(cohort, "sample").values()) == {"age is not at least 35 and below 50"}
    assert_holds(study(select={"exclude": {"age": {"above": 45}}}), VALUES[ages <= 45])
    with pytest.raises(InputError, match=r"line 2.*'F' is no number"):
        study(select={"where": {"sex": {"max": 1}}})
    with pytest.raises(InputError, match=r"write a threshold as \{min"):
        study(select={"where": {"age": ">= 35"}})
    with pytest.raises(ValueError, match="no number is at least 5 and at most 4"):
        study(select={"where": {"age": {"min": 5, "max": 4}}})


@pytest.mark.parametrize("column", ["src_subject_id", "SUBJID", "Individual", "patient id:ch1"])
def test_any_subject_column_shows_repeated_people(study, column):
    sheet = SHEET.assign(**{column: [f"p{n % 12}" for n in range(24)], "case_id": IDS})
    assert f"going by the column '{column}'" in said(study(VALUES, sheet), "warning")
    assert_holds(study(VALUES, sheet, select={"one_per_patient": True}), VALUES[:12])


@pytest.mark.parametrize(
    ("form", "repeats"),
    [("P{}_visit{}", True), ("{}-v{}", True), ("site{1}_scan{0}", False), ("line{}_rep{}", False)],
)
def test_ids_show_repeated_people(study, form, repeats):
    names = [form.format(10 + n % 12, 1 + n // 12) for n in range(24)]
    cohort = study(renamed(VALUES, names, "id"), renamed(SHEET, names, "id"))
    assert ("not independent" in said(cohort, "warning")) == repeats


LEFT, RIGHT = VALUES.iloc[:, :3], VALUES.iloc[SHUFFLED, 3:]


def test_files_join_side_by_side_and_end_to_end(study):
    assert_right(study({"lh.csv": LEFT, "rh.csv": RIGHT.T}))
    assert_right(study({"a.csv": VALUES[:9], "b.csv": VALUES.iloc[9:, ::-1]}))
    assert_right(study({"a.csv": LEFT[:9], "b.csv": LEFT[9:], "c.csv": RIGHT}))
    cohort = study({"lh.csv": LEFT, "rh.csv": RIGHT.drop("s05")})
    assert dropped(cohort, "sample") == {"s05": "not in rh.csv"}
    assert "rh.csv lacks 1 sample" in said(cohort, "warning")


def test_features_that_share_a_name(study):
    right = RIGHT.set_axis(LEFT.columns, axis=1).assign(both=VALUES["G0"] ** 2)
    left = LEFT.assign(both=VALUES["G0"] ** 2)
    cohort = study({"lh/t.csv": left, "rh/t.csv": right})
    assert cohort.outline.features == ("lh_G0", "lh_G1", "lh_G2", "both", "rh_G0", "rh_G1", "rh_G2")
    assert "Several" not in said(cohort, "warning")
    assert "Several" not in said(study({"all_FA.csv": left, "all_MD.csv": right}), "warning")
    for names in (("first.csv", "second.csv"), ("fa.csv", "md_retest.csv")):
        cohort = study(dict(zip(names, (left, right), strict=True)))
        assert "list only one" in said(cohort, "warning")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ((VALUES[:13], VALUES[12:]), "both have 's12'"),
        ((LEFT, RIGHT.rename(index="x{}y".format)), "in common"),
        ((LEFT.assign(visit=1), RIGHT.assign(visit=2)), "'visit' is '2' here, but '1'"),
    ],
)
def test_files_that_do_not_join(study, tables, message):
    with pytest.raises(InputError, match=rf"b\.csv.*{message}"):
        study(dict(zip(["a.csv", "b.csv"], tables, strict=True)))


def test_every_joined_file_is_checksummed(study, tmp_path):
    tables = {"lh/t.csv": LEFT, "rh/t.csv": RIGHT}
    reading = Reading.of(study.settings(tables, features={"path": tmp_path / "*h/t.csv"}))
    assert Reading(**reading.model_dump()) == reading
    found = dict.fromkeys(reading.files(), "sum")
    names = ["sum lh/t.csv", "sum rh/t.csv", "sum sheet.txt"]
    assert checksums(found, reading.features.paths) == names
    with pytest.raises(InputError, match=r"sheet\.txt: is the sample sheet"):
        study(features={"path": tmp_path / "*t*.*"})


BATCHES = SHEET["group"].map({"a": "1", "b": "2"})
NUMBERED = [f"{n + 1:02}" for n in range(24)]


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    "sheet",
    [
        "\n".join(BATCHES),
        ",".join(BATCHES),
        SHEET.assign(group=BATCHES).to_csv(index=False),
        renamed(BATCHES, range(1, 25), "").to_csv(),
    ],
    ids=["column", "row", "covariates", "from R"],
)
def test_a_bare_matrix_and_its_batches(study, turned, sheet):
    table = (VALUES.T if turned else VALUES).to_csv(header=False, index=False)
    values = VALUES.set_axis([f"feature_{n + 1}" for n in range(6)], axis=1)
    assert_right(cohort := study(table, sheet), NUMBERED, values, BATCHES)
    assert not said(cohort, "warning")


def test_a_matrix_and_its_batches_as_r_writes_them(study):
    names = [f"V{n + 1}" for n in range(24)]
    table = renamed(VALUES.T.set_axis(names, axis=1), range(1, 7), "")
    cohort = study(table, renamed(BATCHES, range(1, 25), "").to_csv())
    assert_right(cohort, names, VALUES.set_axis(list("123456"), axis=1), BATCHES)


def test_order_is_trusted_only_where_neither_file_has_ids(study):
    sheet = SHEET.to_csv(index=False)
    assert "samples.by_order" in said(study(VALUES, sheet), "warning")
    assert not said(study(VALUES, sheet, samples={"by_order": True}), "warning")
    table = VALUES.to_csv(index=False)
    with pytest.raises(InputError, match=r"samples\.by_order"):
        study(table, SHEET)
    assert_right(study(table, SHEET, samples={"by_order": True}), NUMBERED)
    with pytest.raises(InputError, match="describes 23 samples"):
        study(VALUES, SHEET[1:].to_csv(index=False))
    with pytest.raises(InputError, match=r"24 rows and 6 columns.*23 samples"):
        study(table, SHEET[1:].to_csv(index=False))


def test_cls_files(study):
    assert_right(study(VALUES.T, "24\t2\t1\r\n#a\tb\r\n" + "x\ty\t" * 12))
    cohort = study(VALUES.T, "24 2 1\n# b a\n" + "1 0 " * 12)
    assert_right(cohort)
    assert "may be swapped" in said(cohort, "warning")
    with pytest.raises(InputError, match=r"states 24 samples.*22 labels"):
        study(VALUES.T, "24 2 1\n# a b\n" + "a b " * 11)
    with pytest.raises(InputError, match="continuous"):
        study(VALUES.T, "#numeric\n#dose\n" + "1 2 " * 12)


@pytest.mark.parametrize(
    "form",
    ["{e}.4|{s}", "{s}_{e}", "{s} ({e})", "{e}.{s}", "{s} ({n})", "{s}|{n}", "LOC{n} /// {s}"],
)
def test_compound_labels(study, tmp_path, form):
    symbols = ["TP53", "HLA-A", "Y_RNA", "C1orf112", "NKX2-1", "MYC"]
    if "({n})" in form:
        symbols[2] = "RN7SK"
    labels = [form.format(e=f"ENSG{n:011}", s=s, n=n) for n, s in enumerate(symbols, 1)]
    (tmp_path / "genes.txt").write_text("\n".join(symbols))
    cohort = study(VALUES.set_axis(labels, axis=1).T, gene_set={"path": tmp_path / "genes.txt"})
    assert_right(cohort, values=VALUES.set_axis(symbols, axis=1))


def test_a_gene_s_own_probe_goes_before_a_shared_one(study, tmp_path):
    table = VALUES.T.add([0, 99, 0, 99, 0, 0], axis=0).rename_axis("ID_REF")
    table.insert(0, "Gene Symbol", ["A", "A /// B", "C", "C", "D", "E"])
    (tmp_path / "genes.txt").write_text("A\nC\n")
    cohort = study(table, gene_set={"path": tmp_path / "genes.txt"})
    assert_right(cohort, values=pd.DataFrame({"A": VALUES["G0"], "C": VALUES["G3"] + 99}))
