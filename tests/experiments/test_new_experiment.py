"""The experiment that CONTRIBUTING.md shows, added to a copy of the package as it says."""

import re
import shutil

import pandas as pd

from ract_lib.bundle import PACKAGE, ROOT
from tests.workflow.helpers import snakemake, write_config


def test_one_file_and_its_registration_give_targets_tables_and_a_section(tmp_path):
    shown = (ROOT / "CONTRIBUTING.md").read_text()
    source, field = re.findall(r"^```py\n(.*?)^```$", shown, re.DOTALL | re.MULTILINE)
    copy = shutil.copytree(PACKAGE, tmp_path / "code" / PACKAGE.name)
    for beside in ("config", "envs"):
        (copy.parent / beside).symlink_to(ROOT / beside)
    (copy / "experiments/coin.py").write_text(source)
    model, after = copy / "config/model.py", "    compare_with_paper:"
    imported = "from ract_lib.experiments.coin import Coin\nclass Sharding"
    model.write_text(
        model.read_text().replace(after, field + after).replace("class Sharding", imported)
    )

    settings = {"coins": {"fair": {"replicates": 30}, "again": {"like": "fair"}}}
    config = write_config(tmp_path / "config.yaml", **settings, sharding={"size": 20})
    snakemake(config, out := tmp_path / "out", "coins", imports=copy.parent)
    assert len(list(out.glob("work/coins/fair/*"))) == 2
    assert pd.read_csv(out / "coins/fair/heads.tsv", sep="\t")["tosses"].tolist() == [30]
    assert pd.read_parquet(out / "tables/heads.parquet")["coin"].tolist() == ["fair", "again"]
    assert re.search(r"<h2[^>]*>\s*Coins.*again", (out / "report.html").read_text(), re.DOTALL)
