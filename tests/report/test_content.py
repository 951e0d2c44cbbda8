import numpy as np
import pytest

from ract_lib.report import wording, write_report
from ract_lib.report.blocks import Fold, Picture, Section, Table
from ract_lib.report.page import compose
from ract_lib.report.sections import family
from tests.report.helpers import HOSTILE, cells, find, section, texts, words


@pytest.fixture(scope="module")
def blocks(mixed_run):
    return compose(mixed_run)


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (1.0, "1"),
        (0.3866, "0.39"),
        (0.05, "0.05"),
        (0.0504, "0.0504"),
        (1e-5, "0.00001"),
        (3.38e-8, "3.4 \N{MULTIPLICATION SIGN} 10⁻⁸"),
        (0.0, "< 10⁻³⁰⁰"),
        (np.nan, wording.ABSENT),
    ],
)
def test_a_pvalue_is_never_zero_nor_rounded_across_alpha(value, shown):
    assert wording.pvalue(value, 0.05) == shown


def test_the_smallest_pvalue_is_named_as_such(analyse):
    (found,) = texts(compose(analyse(size=60)), "found")
    assert found.startswith(
        "The covariance of the 8 features differs between north and south "
        "(RACT p = 0.005, the smallest that 199 permutations can give)."
    )


def test_a_large_pvalue_is_not_called_no_difference(analyse):
    blocks = compose(analyse(levels=["south", "west"]))
    assert texts(blocks, "found") == []
    assert "does not show that the groups are alike" in texts(blocks, "unclear")[0]
    assert "it may be chance" in words(blocks)
    assert "no difference" not in words(blocks).lower()


def test_the_smallest_cohort_is_drawn(analyse, tmp_path):
    run = analyse(features=["a", "b"], size=3, covariates=None, adjustment="none")
    write_report(tmp_path)
    assert "from all 20 possible splits" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "all 20 possible assignments" in texts(compose(run), "quote")[0]


def test_without_ract_the_first_method_gives_the_result(analyse):
    run = analyse(methods=["lc", "ract+clx"])
    blocks, lc = compose(run), run.rows("tests", method="lc").iloc[0]
    assert "(LC p = " in texts(blocks, "found")[0]
    first, second = cells(find(section(blocks, "The evidence"), Table)[0])
    assert first[2:] == [wording.pvalue(lc.pvalue), "199", wording.pvalue(lc.asymptotic_pvalue)]
    assert (second[0], second[-1]) == ("RACT + CLX", wording.ABSENT)
    assert "often miscalibrated" in words(blocks)


def test_warnings_follow_the_result_and_reach_the_summary(analyse):
    blocks = compose(analyse(size=8, adjustment="residuals", top={"quick": True}))
    assert "numbers mean little" in blocks[0].text
    warning = section(blocks, "c")[1]
    assert warning.style == "warning"
    assert "residuals" in warning.text
    assert "warning" in find(blocks, Table)[0].rows[0][2].aside


def test_long_lists_are_capped_and_say_where_the_rest_is(analyse, tmp_path):
    features = [f"g{at}" for at in range(400)]
    (tmp_path / "set.gmt").write_text("\t".join(["mine", "", *features[:130], "NOPE"]))
    blocks = compose(analyse(features=features, gene_set={"path": "set.gmt"}))
    folds = {fold.summary: words(fold.blocks) for fold in find(blocks, Fold)}
    assert folds["270 features left out: not in the gene set"].endswith(
        "and 70 more. All are in tables/accounting.tsv."
    )
    assert folds["1 gene-set member unmatched: matches no feature"] == "NOPE"
    assert "48 of 72 samples and 130 of 400 features" in words(blocks)
    assert "Only the 120 most affected of 130 features" in words(blocks)
    labels = find(blocks, Picture, "The difference")[0].draw().axes[0].get_yticklabels()
    assert 0 < len(labels) <= 10


@pytest.mark.parametrize(
    ("settings", "said", "unsaid"),
    [
        (
            {},
            ["In simulated data", "regressed on age", "BLUS", "80%", "Myllymäki", "199 perm"],
            ["Holm", "Power", "log2"],
        ),
        (
            {"matrix": "correlation", "combine": "max_t", "k": [1, 3], "covariates": None},
            ["correlation matrices", "k = 1 and 3", "their maximum", "was centred"],
            ["pooled variance", "smallest p-value"],
        ),
        (
            {"adjustment": "residuals", "calibration": "paper", "min_k": 2, "variance_cutoff": 0.9},
            ["ordinary residuals", "original publication", "k = 2 to K", "90%"],
            ["BLUS", "Myllymäki"],
        ),
        ({"covariates": "pcs(2)"}, ["2 leading principal"], ["log2"]),
        ({"covariates": "age + I(age**2)"}, ["regressed on age + age², and"], ["**"]),
        ({"methods": ["clx"]}, ["We applied the test CLX"], ["Ky-Fan"]),
    ],
)
def test_the_methods_text_follows_the_settings(analyse, settings, said, unsaid):
    (paragraph,) = texts(compose(analyse(**settings)), "quote")
    assert [phrase for phrase in said if phrase not in paragraph] == []
    assert [phrase for phrase in unsaid if phrase in paragraph] == []


def test_the_heat_maps_show_the_tables_entries(blocks, mixed_run):
    entries = mixed_run.rows("differences")
    observed, approximation = find(blocks, Picture, "The difference")[0].draw().axes
    for axes, column in ((observed, "difference"), (approximation, "approximation")):
        drawn = axes.images[0].get_array()
        np.testing.assert_array_equal(drawn[entries["row"], entries["column"]], entries[column])
    assert observed.images[0].get_clim() == approximation.images[0].get_clim()


@pytest.mark.parametrize(("cutoffs", "drawn"), [([0.3, 0.8, 1.0], 0.8), ([0.3, 0.7], 0.7)])
def test_power_is_drawn_at_the_cohorts_cutoff_or_the_nearest(analyse, cutoffs, drawn):
    power = {"sizes": [5, 8], "replicates": 30, "n_resamples": 39, "cutoffs": cutoffs}
    run = analyse(power=power)
    blocks = compose(run)
    line = find(blocks, Picture, "Power by sample size")[0].draw().axes[0].lines[0]
    expected = run.rows("power", hypothesis="alternative", cutoff=drawn)["power"]
    assert list(line.get_ydata()) == list(expected)
    assert ("variance cutoff of 70%" in words(blocks)) == (drawn == 0.7)


def test_sites_are_judged_by_holm_pvalues(blocks, mixed_run):
    sites = section(blocks, "sites")
    assert texts(sites, "found")[1].startswith("2 of 3 pairs of groups show a difference")
    printed = {
        text.get_position(): text.get_text()
        for text in find(sites, Picture, "Which groups differ")[0].draw().axes[0].texts
    }
    holm = mixed_run.rows("tests", cohort="sites", group1="north", group2="west")["holm_pvalue"]
    assert printed[0, 2] == printed[2, 0] == wording.pvalue(holm.item())
    assert len(printed) == 6


def test_a_scan_against_a_reference_counts_each_sites_sets(blocks, mixed_run):
    scan = section(blocks, "scan")
    north, west = (text.get_text() for text in find(scan, Picture)[1].draw().axes[0].texts)
    found = mixed_run.rows("tests", cohort="scan").query("qvalue <= 0.05")
    counts = [(found["group1"] == site).sum() for site in ("north", "west")]
    assert counts[0] > counts[1]
    assert [int(label.split()[1]) for label in (north, west)] == counts
    (paragraph,) = texts(scan, "quote")
    assert all(said in paragraph for said in ("Besag", "Hochberg", "compared with south"))


def test_a_scan_links_its_top_sets_and_caps_its_table(analyse, tmp_path, monkeypatch):
    monkeypatch.setattr(family, "MOST_ROWS", 2)
    lines = [f"set{at}\t\t" + "\t".join(f"gene{at + n}" for n in range(5)) for at in range(3)]
    (tmp_path / "sets.gmt").write_text("\n".join(lines))
    blocks = compose(analyse(gene_set={"path": "sets.gmt"}, detailed_sets=1))
    (table,) = find(section(blocks, "All gene sets"), Table)
    top, second = (row[0] for row in table.rows)
    assert top.link.title == top.text
    assert find(top.link.blocks, Picture, "The difference")
    assert second.link is None
    assert "strongest 2 of 3" in table.caption


def test_named_blocks_and_left_out_cohorts_are_listed(blocks, mixed_run):
    table = find(section(blocks, "The evidence"), Table)[1]
    assert [row[0] for row in cells(table)] == ["All features", HOSTILE]
    own = find(section(blocks, "The evidence"), Table)[-1]
    (block,) = mixed_run.rows("blocks").itertuples()
    assert cells(own) == [[HOSTILE, str(block.K), wording.pvalue(block.pvalue, 0.05)]]
    assert "'absent' was left out" in blocks[0].text
    assert "nowhere.csv" in blocks[0].text


def test_a_miscalibrated_setting_is_flagged(blocks):
    fair, liberal = find(section(blocks, "At level 0.05"), Table)[0].rows
    assert (fair[1].style, liberal[1].style) == ("", "flag")


def test_only_simulated_cohorts_are_labelled(analyse, blocks):
    assert all(picture.simulated for picture in find(blocks, Picture))
    real = compose(analyse(simulated=False))
    assert not any(block.simulated for block in find(real, Picture | Section))


def test_a_cohort_opens_with_its_samples_unless_the_run_is_older(analyse):
    run = analyse()
    assert find(compose(run), Picture)[0].title == "The samples"
    run.tables["sample_scores"].loc[:1, "outlier"] = True
    picture = find(compose(run), Picture)[0]
    assert "'s000', 's001'" in picture.caption
    assert {text.get_text() for text in picture.draw().axes[0].texts} == {"s000", "s001"}
    del run.tables["sample_scores"]
    assert not find(compose(run), Picture, "The samples")


def test_the_floor_of_tiny_equal_groups_is_stated(analyse):
    blocks = compose(analyse(size=5))
    assert "all 20 possible splits, which cannot give less than 0.1" in words(blocks)
    assert "no result can reach alpha = 0.05" in "".join(texts(blocks, "warning"))
