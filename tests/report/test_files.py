import json
import re
from base64 import b64decode
from html.parser import HTMLParser

import pandas as pd
import pytest
from matplotlib.figure import Figure

from ract_lib.errors import InputError
from ract_lib.report import write_report
from ract_lib.report.blocks import Picture
from ract_lib.report.gallery import draw_all
from ract_lib.report.plots.samples import scores
from tests.conftest import ROOT
from tests.report.helpers import HOSTILE


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, attribute):
        return [found[attribute] for _, found in self.elements if attribute in found]


@pytest.fixture(scope="module")
def page(mixed_report):
    return Page(mixed_report)


def blank(*name, simulated=False, figure=None):
    return Picture(name, lambda: figure or Figure((1, 1)), "", "", simulated)


def test_the_page_needs_no_other_file_and_its_links_resolve(page, mixed):
    assert all(source.startswith("data:image/png") for source in page.all("src"))
    ids = page.all("id")
    assert len(ids) == len(set(ids))
    for link in page.all("href"):
        assert link == "data:," or link.removeprefix("#") in ids or (mixed / link).is_file()
    assert not re.search(r"@import|url\(", page.text)


def test_every_figure_is_a_png_and_a_pdf_and_has_alt_text(page, mixed):
    shown = {b64decode(source.partition(",")[2]) for source in page.all("src")}
    files = list((mixed / "figures").glob("*.png"))
    assert shown == {file.read_bytes() for file in files}
    assert all(file.with_suffix(".pdf").read_bytes().startswith(b"%PDF") for file in files)
    assert len(page.all("alt")) == len(files)
    assert all("simulated data" in alt for alt in page.all("alt"))


def test_pdfs_embed_truetype_unless_a_name_needs_a_wider_font(mixed_report):
    pdfs = {file.stem: file.read_bytes() for file in mixed_report.parent.glob("figures/*.pdf")}
    others = {stem for stem, pdf in pdfs.items() if b"/Type3" in pdf or b"/FontFile2" not in pdf}
    assert others and all(stem.startswith("script_alert") for stem in others)  # with 北京


def test_names_stay_text(page, mixed):
    assert [tag for tag, _ in page.elements].count("script") == 1
    assert "i" not in {tag for tag, _ in page.elements}
    assert f"differs between {HOSTILE} and 北京" in page.text
    assert "<i>ligases</i>" in page.text
    assert {file.parent.name for file in mixed.rglob("*.pdf")} == {"figures"}
    assert all(re.fullmatch(r"\w+", file.stem) for file in mixed.rglob("*.pdf"))


def test_the_page_records_what_is_needed_to_repeat_the_run(page, mixed_run):
    assert f"numpy {mixed_run.versions['numpy']}" in page.text
    assert "seed 1" in page.text
    assert "variance_cutoff: 0.8" in page.text
    assert all(checksum in page.text for checksum in mixed_run.rows("inputs")["sha256"])


def test_names_that_look_alike_get_their_own_files(tmp_path):
    names = ["a/b", "A b", "a_b_2", "北京", "上海", "x" * 300, "x" * 301]
    draw_all([blank(name) for name in names], tmp_path, quick=False)
    assert len({file.name.lower() for file in tmp_path.glob("*.png")}) == len(names)


def test_outdated_figures_go_and_the_users_own_stay(tmp_path):
    draw_all([blank("old"), blank("kept")], tmp_path, quick=False)
    before = (tmp_path / "kept.pdf").read_bytes()
    (tmp_path / "old.png").rename(tmp_path / "for_my_talk.png")
    (tmp_path / "old.txt").touch()
    draw_all([blank("kept")], tmp_path, quick=False)
    left = {file.name for file in tmp_path.glob("[!.]*")}
    assert left == {"kept.png", "kept.pdf", "for_my_talk.png", "old.txt"}
    assert (tmp_path / "kept.pdf").read_bytes() == before


def test_simulated_and_quick_figures_say_so_themselves(tmp_path):
    figure = Figure((3, 1))
    draw_all([blank("a", simulated=True, figure=figure)], tmp_path, quick=True)
    assert [text.get_text() for text in figure.texts] == ["Simulated data · Quick run"]


def test_absent_or_newer_tables_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"run\.json: cannot be read"):
        write_report(tmp_path)
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="upgrade RACT"):
        write_report(tmp_path)


def test_the_manual_lists_every_table_and_column(mixed_run):
    manual = (ROOT / "docs" / "report.md").read_text(encoding="utf-8")
    lines = {line.split("`")[1]: line for line in manual.splitlines() if line.startswith("| `")}
    for name, table in mixed_run.tables.items():
        line = lines[name].replace("*test*", "`cohort` `gene_set` `group1` `group2`")
        line = line.replace("*rate*", "`replicates` `rejections` `ci_low` `ci_high` `simulated`")
        line = line.replace(
            "*scenario*", "`simulation` `scenario` `rank` `hypothesis` `n1` `n2` `p` `tau2`"
        )
        assert [column for column in table if f"`{column}`" not in line] == [], name


def test_a_group_whose_name_starts_with_an_underscore_is_in_the_legend():
    points = {"pc1": [0.0, 1.0], "pc2": [1.0, 0.0], "pc1_share": 0.6, "pc2_share": 0.4}
    figure = scores(pd.DataFrame({"group": ["_old", "new"], "outlier": False, **points}))
    assert [text.get_text().strip() for text in figure.legends[0].texts] == ["_old (1)", "new (1)"]
