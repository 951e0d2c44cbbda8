"""Cached counts: one small Parquet file per GDC file, and the genes that they share, once."""

import threading
from pathlib import Path

import numpy as np
import pyarrow as pa

from ract_lib.errors import InputError
from ract_lib.readers.expression.star import parse_star
from ract_lib.sources import cache
from ract_lib.sources.gdc_manifest import GdcFile


class CountCache:
    """Threads may share it. Only `add` needs the folder's lock."""

    def __init__(self, folder: Path):
        self.folder = folder
        self._gene_models: dict[str, pa.Table] = {}  # those known to be intact on disk
        self._adding_genes = threading.Lock()

    def path(self, file: GdcFile) -> Path:
        return self.folder / "counts" / file.file_id[:2] / f"{file.file_id}.{file.md5}.parquet"

    def read(self, file: GdcFile) -> tuple[pa.Table, np.ndarray]:
        """Return genes and counts. Files with equal genes get the very same table."""
        table, about = cache.read_checked(self.path(file))
        if about["md5"] != file.md5:
            raise InputError("holds another file's counts", self.path(file))
        if (model := about["genes"]) not in self._gene_models:
            self._gene_models[model], _ = cache.read_checked(self._genes_path(model))
        return self._gene_models[model], table["count"].to_numpy()

    def add(self, file: GdcFile, body: bytes) -> None:
        genes, counts = parse_star(body, f"GDC file {file.file_id}")
        if counts.max(initial=0) <= np.iinfo(np.int32).max:
            counts = counts.astype(np.int32)
        about = {"md5": file.md5, "genes": self._add_genes(genes)}
        cache.write_checked(pa.table({"count": counts}), self.path(file), about)

    def _add_genes(self, genes: pa.Table) -> str:
        with self._adding_genes:
            for model, known in self._gene_models.items():
                if known is genes or known.equals(genes):
                    self._gene_models[model] = genes  # Next time `is` settles it.
                    return model
            model = cache.checksum(genes)
            cache.write_checked(genes, self._genes_path(model), {})
            self._gene_models[model] = genes
            return model

    def _genes_path(self, model: str) -> Path:
        return self.folder / "genes" / f"{model}.parquet"
