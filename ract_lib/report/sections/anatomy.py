"""Results by place: on the brain for regions and voxels, and along the tracts for nodes."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ract_lib.readers.imaging.volumes import open_image
from ract_lib.readers.shapes.nodes import nodes_of
from ract_lib.report import wording
from ract_lib.report.blocks import Block, Cell, Fold, Section, Table, Text
from ract_lib.report.plots import anatomy
from ract_lib.report.run import CohortRun, Question, where
from ract_lib.report.sections.common import picture_of
from ract_lib.report.volumes import Volume, is_oriented

MOST_TRACTS = 100
_CONTENTS = {
    "tested": "1 where a feature was tested",
    "adjusted_p": "Adjusted p-values; 1 elsewhere",
    "minus_log10_p": "\N{MINUS SIGN}log₁₀ of those, for viewers; 0 elsewhere",
}


def anatomy_sections(cohort: CohortRun) -> list[Section]:
    """One for each comparison that has figures."""
    source = cohort.settings.features
    if not (source.grid or source.nodes == "keep"):
        return []
    title, sections = "On the brain" if source.grid else "Along the tracts", []
    for question in cohort.detailed:
        places = _Places(question)
        if blocks := places.on_the_brain() if source.grid else places.along_tracts():
            sections.append(Section(": ".join(filter(None, [title, question.name])), blocks))
    return sections


class _Places:
    def __init__(self, question: Question):
        self._cohort, self._test = question.cohort, question.test
        self._rows, self._picture = question.rows, partial(picture_of, question)

    def on_the_brain(self) -> list[Block]:
        images, source = self._rows("images"), self._cohort.settings.features
        if images.empty:  # as in runs that were made before images were written
            return []
        folder = self._cohort.run.folder
        if absent := [file for file in images["file"] if not (folder / file).is_file()]:
            return [Text(f"No slices are drawn, since {absent[0]} is missing.", "quiet")]
        noun = "voxel" if source.has_voxels else "region"
        view = (
            f" Slices are sagittal and coronal through the strongest {noun}, then axial at the "
            "strongest height of each quarter; white was not tested. "
        )
        blocks: list[Block] = []
        if is_oriented(open_image(folder / images["file"].iloc[0])):
            view += "L and R are the subject's left and right, P and A the back and front."
        else:
            text = f"The header of the {'atlas' if source.atlas else 'mask'} does not settle which "
            blocks.append(Text(text + "side is left, so these slices may be mirrored.", "warning"))
        if images["metric"].nunique() > 1:
            view += " Each metric has a row, and they share a scale."
        if "adjusted_p" in (contents := images["content"].unique()):
            shown, title = {"Adjusted p": "adjusted_p"}, f"The {noun}s that differ"
            draw = partial(_slices, shown, images, folder, self._cohort.alpha)
            blocks.append(self._picture("brain_p", title, self._found(noun) + view, draw))
        shown = {f"Pattern {name[-1]}": name for name in contents if name.startswith("pattern")}
        draw = partial(_slices, shown, images, folder, None)
        caption = self._patterns(noun, len(shown)) + view
        blocks.append(self._picture("brain_patterns", "The leading patterns", caption, draw))
        return [*blocks, Fold("The NIfTI images", [_files(images)])]

    def along_tracts(self) -> list[Block]:
        loadings, features = self._rows("loadings"), self._rows("features")
        patterns = loadings.pivot(index="feature", columns="component", values="loading")
        if (nodes := nodes_of(patterns.index)).empty:
            return []
        panels = [(f"Pattern {at}", patterns[at], anatomy.Scale()) for at in patterns]
        caption, strength = self._patterns("node", len(panels)), patterns[1].abs()
        if len(features):
            features = features.set_index("feature")
            scale, strength = anatomy.Scale(self._cohort.alpha), features["statistic"]
            panels.insert(0, ("Adjusted p", features["adjusted_pvalue"], scale))
            caption = f"{self._found('node')} {caption}"
        tracts = strength.groupby(nodes["tract"]).max().nlargest(MOST_TRACTS).index.sort_values()
        caption += " White nodes were not tested."
        if (count := nodes["tract"].nunique()) > len(tracts):
            caption += f" Only the strongest {len(tracts)} of {count:,} tracts are drawn."
        tables = [
            (label, _by_tract(nodes, values).loc[tracts], scale) for label, values, scale in panels
        ]
        return [self._picture("nodes", "Results by node", caption, anatomy.profiles, tables)]

    def _found(self, noun: str) -> str:
        cohort, pvalues = self._cohort, self._rows("features")["adjusted_pvalue"]
        unit = "feature" if cohort.settings.features.more_paths else noun
        return (
            f"Coloured: {(pvalues <= cohort.alpha).sum():,} of {wording.count(len(pvalues), unit)} "
            f"with p ≤ {cohort.alpha:g}, adjusted within this comparison. A {noun} can differ in "
            f"its {cohort.matrix} with others alone, so the cause may lie elsewhere."
        )

    def _patterns(self, noun: str, count: int) -> str:
        test, stronger = self._test, []
        for at, eigenvalue in enumerate(self._rows("spectrum")["eigenvalue"].head(count), start=1):
            stronger.append(f"pattern {at} in {test.group1 if eigenvalue > 0 else test.group2}")
        return (
            f"In a pattern, {noun}s of one colour rise and fall together, and against those of "
            f"the other. Patterns carry no test, and chance makes them too. Each is stronger in "
            f"one group: {wording.listed(stronger)}."
        )


def _slices(
    shown: Mapping[str, str], images: pd.DataFrame, folder: Path, alpha: float | None
) -> Figure:
    """`shown` gives the content that goes by each label."""
    tested = where(images, content="tested").set_index("metric")["file"]

    def volume(image: Any) -> Volume:
        peak = image.x, image.y, image.z
        return Volume.read(folder / image.file, folder / tested[image.metric], peak)

    volumes = {
        label: {str(row.metric): volume(row) for row in where(images, content=name).itertuples()}
        for label, name in shown.items()
    }
    return anatomy.slices(volumes, anatomy.Scale(alpha))


def _by_tract(nodes: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    return nodes.assign(value=values).pivot(index="tract", columns="node", values="value")


def _files(images: pd.DataFrame) -> Table:
    rows: list[list[Cell | str]] = [
        [
            Cell(row["file"], style="code"),
            _CONTENTS.get(row["content"], "Loadings; 0 elsewhere"),
            Cell(row["peak"], ", ".join(f"{row[at]:.4g}" for at in "xyz") * bool(row["peak"])),
        ]
        for row in images.to_dict("records")
    ]
    return Table(["File", "Holds", "Strongest, at x, y, z"], rows)
