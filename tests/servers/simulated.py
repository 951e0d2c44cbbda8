"""Simulated lung projects and pathways, ready to serve. No gene, patient or count is real.

lung = SimulatedLung(files_per_project=130)
with lung.gdc() as gdc, lung.kegg() as kegg:
    services = {"gdc_url": gdc.url, "kegg_url": kegg.url}
"""

import hashlib
import uuid
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.servers.gdc import GdcServer, StoredFile
from tests.servers.kegg import KeggServer

PROJECTS = ("TCGA-LUSC", "TCGA-LUAD")
PATHWAY = "hsa05223"
PATHWAY_SIZE = 72
_HEADER = (
    "# gene-model: GENCODE v36\n"
    "gene_id\tgene_name\tgene_type\tunstranded\tstranded_first\tstranded_second\t"
    "tpm_unstranded\tfpkm_unstranded\tfpkm_uq_unstranded\n"
)
_TOTALS = ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous")


@dataclass(frozen=True)
class Kind:
    code: str  # the barcode's sample code, vial, portion and analyte
    sample_type: str = "Primary Tumor"
    tissue_type: str = "Tumor"
    tumor_descriptor: str = "Primary"
    preservation_method: str = "OCT"


PRIMARY = Kind("01A-11R")
# Further files of a patient who has a primary one, by their place in every run of 20 files.
_EXTRAS = {
    3: Kind("11A-01R", "Solid Tissue Normal", "Normal", "Not Applicable", "Unknown"),
    7: Kind("01B-04R", preservation_method="FFPE"),
    11: Kind("01A-21R"),
    15: Kind("02A-11R", "Recurrent Tumor", tumor_descriptor="Recurrence"),
}


def invented_genes(count):
    return pd.DataFrame(
        {
            "gene_id": [f"ENSG9{n:010}.{1 + n % 15}" for n in range(count)],
            "gene_name": [f"SIM{n + 1}" for n in range(count)],
            "gene_type": [
                "lncRNA" if n >= PATHWAY_SIZE and n % 4 == 0 else "protein_coding"
                for n in range(count)
            ],
        }
    )


def star_body(genes, counts):
    """A STAR counts file: the four totals, the genes, and a `_PAR_Y` copy of the last one."""
    names = list(zip(*(genes[column].tolist() for column in genes), strict=True))
    names.append((f"{names[-1][0]}_PAR_Y", *names[-1][1:]))
    lines = [f"{total}\t\t\t123456\t234567\t345678\t\t\t\n" for total in _TOTALS]
    lines += [
        f"{gene}\t{name}\t{kind}\t{n}\t{n // 2}\t{n - n // 2}\t"
        f"{n / 57:.4f}\t{n / 183:.4f}\t{n / 151:.4f}\n"
        for (gene, name, kind), n in zip(names, [*counts.tolist(), 0], strict=True)
    ]
    return (_HEADER + "".join(lines)).encode()


def stable_id(name):
    return str(uuid.uuid5(uuid.NAMESPACE_OID, name))


def star_file(project, patient, body, kind=PRIMARY, md5=None):
    aliquot = f"{patient}-{kind.code}-S000-07"
    sample = {
        "submitter_id": f"{patient}-{kind.code[:3]}",
        "sample_type": kind.sample_type,
        "tissue_type": kind.tissue_type,
        "tumor_descriptor": kind.tumor_descriptor,
        "specimen_type": "Solid Tissue",
        "preservation_method": kind.preservation_method,
        "portions": [{"analytes": [{"aliquots": [{"submitter_id": aliquot}]}]}],
    }
    record = {
        "file_id": stable_id(aliquot),
        "file_name": f"{stable_id(aliquot + ' name')}.rna_seq.augmented_star_gene_counts.tsv",
        "md5sum": md5 or hashlib.md5(body).hexdigest(),
        "file_size": len(body),
        "access": "open",
        "data_type": "Gene Expression Quantification",
        "analysis": {"workflow_type": "STAR - Counts"},
        "associated_entities": [{"entity_submitter_id": aliquot, "entity_type": "aliquot"}],
        "cases": [{**_bare_case(project, patient), "samples": [sample]}],
    }
    return StoredFile(record, body)


def case_record(project, patient, age, sex, number=0):
    """Some patients have an age only in their primary diagnosis, which is not their first."""
    case = _bare_case(project, patient)
    if age is None:
        return case
    days = round((age + 0.5) * 365.25)
    indexed = number % 7 != 2
    case["demographic"] = {
        "sex_at_birth": sex,
        "age_at_index": age if indexed else None,
        "days_to_birth": -days if indexed else None,
    }
    case["diagnoses"] = [
        {"age_at_diagnosis": days - 2000, "diagnosis_is_primary_disease": False},
        {"age_at_diagnosis": days, "diagnosis_is_primary_disease": True},
        {"age_at_diagnosis": None},
    ]
    return case


def _bare_case(project, patient):
    return {
        "case_id": stable_id(patient),
        "submitter_id": patient,
        "project": {"project_id": project},
    }


class SimulatedLung:
    """Two projects whose covariances differ, by rank two, in the first 72 genes: hsa05223.

    Of every 20 files, 16 are a patient's first primary tumour; the others are a normal, an FFPE
    tumour, a second aliquot and a recurrence. One patient in 50 has no clinical data.
    `samples` and `counts` hold what a client should find, by aliquot barcode.
    """

    def __init__(self, files_per_project=130, genes=300, seed=0):
        assert genes >= 2 * PATHWAY_SIZE
        rng = np.random.default_rng(seed)
        self.genes = invented_genes(genes)
        self.samples = pd.DataFrame(
            [row for project in PROJECTS for row in _samples(project, files_per_project, rng)]
        ).set_index("aliquot_barcode")
        self.counts = pd.DataFrame(
            _counts(self.samples, genes, rng), self.samples.index, self.genes["gene_id"]
        )

    def gdc(self):
        files, cases = [], {}
        for aliquot, sample in self.samples.iterrows():
            body = star_body(self.genes, self.counts.loc[aliquot])
            files.append(star_file(sample.project, sample.patient, body, sample.kind))
            if sample.patient not in cases:
                age = None if pd.isna(sample.age) else int(sample.age)
                case = case_record(sample.project, sample.patient, age, sample.sex, len(cases))
                cases[sample.patient] = case
        # What a search finds if it leaves out a clause.
        for clause in ({"data_type": "Splice Junction Quantification"}, {"access": "controlled"}):
            decoy = {**files[0].record, **clause, "file_id": stable_id(str(clause))}
            files.append(StoredFile(decoy, b"not counts"))
        return GdcServer(files, cases.values())

    def kegg(self):
        """hsa05223 matches 72 rows by first symbol. The two other pathways do not differ."""
        numbers = [str(900_000_001 + n) for n in range(len(self.genes) + 1)]
        symbols = [[name, f"{name}L", f"OLD-{name}"] for name in self.genes["gene_name"]]
        rest = numbers[PATHWAY_SIZE:]
        pathways = {
            PATHWAY: ("Simulated pathway", numbers[:PATHWAY_SIZE]),
            "hsa99901": ("Simulated pathway - a quiet one", rest[:20]),
            "hsa99902": ("Simulated pathway with a gene that has no symbol", rest[-31:]),
        }
        return KeggServer(pathways, zip(numbers, [*symbols, []], strict=True))


def _samples(project, count, rng):
    patients = 0
    for place in range(count):
        kind = _EXTRAS.get(place % 20, PRIMARY)
        if kind is PRIMARY:
            patients += 1
            clinical = {"age": rng.integers(40, 89), "sex": str(rng.choice(["female", "male"]))}
        patient = f"TCGA-Z{project[-1]}-{patients:04}"
        yield {
            "aliquot_barcode": f"{patient}-{kind.code}-S000-07",
            "project": project,
            "patient": patient,
            "kind": kind,
            "sample_type": kind.sample_type,
            "preservation_method": kind.preservation_method,
            **({} if patients % 50 == 5 else clinical),
        }


def _counts(samples, genes, rng):
    def factors(rank, scale):
        return rng.normal(size=(len(samples), rank)) @ rng.normal(0, scale, (rank, genes))

    log2 = rng.uniform(6, 12, genes) + factors(4, 0.2) + rng.normal(0, 0.4, (len(samples), genes))
    log2 += np.outer(samples["age"].fillna(65) - 65, rng.normal(0, 0.01, genes))
    log2 += np.outer(samples["sex"] == "male", rng.normal(0, 0.2, genes))
    differing = np.outer(samples["project"] == PROJECTS[0], np.arange(genes) < PATHWAY_SIZE)
    return rng.poisson(2 ** (log2 + differing * factors(2, 0.3)))
