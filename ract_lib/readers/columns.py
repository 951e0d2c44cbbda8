"""The names under which tables keep their ids and their descriptions of samples and genes."""

# All are spelt as `cells.name_key` leaves them; tuples are in order of preference.
SAMPLE_IDS = (
    *("sampleid", "sample", "samplename", "samplebarcode", "participantid", "subjectid"),
    *("subjectkey", "subject", "srcsubjectid", "participant", "subjid", "subj", "sub", "barcode"),
    *("subid", "ptid"),
    *("patientid", "patient", "bcrpatientbarcode", "caseid", "scanid", "eid", "iid", "id"),
)
PATIENT_IDS = (
    *("patient", "patientid", "casesubmitterid", "caseid", "participantid", "participant"),
    *("subjectid", "subject", "donorid", "donor"),
)
# By these, samples find their rows in the sheet where their own ids do not.
LINKS = ("fileid", *PATIENT_IDS, *SAMPLE_IDS)
SESSIONS = (
    *("session", "sessionid", "ses", "visit", "visitid", "viscode", "eventname", "timepoint"),
    "wave",
)
NODE_IDS = ("nodeid", "node", "segment")
REGION_IDS = ("tractid", "tract", "tractname", "bundle", "roi", "region", "structure", "feature")
ANNOTATION = {
    "ensembl_id": ("ensemblid", "ensemblgeneid", "ensembl", "ensgene", "geneids"),
    "entrez_id": ("entrezgeneid", "entrezid", "entrez", "entrezgene", "ncbigeneid"),
    "symbol": (
        *("hugosymbol", "genesymbol", "symbol", "genename", "hgncsymbol", "externalgenename"),
        *("genesymbols", "featurename", "prgenesymbol"),
    ),
    "gene_type": ("genetype", "genebiotype", "biotype", "featurebiotype"),
}
GENE_IDS = (
    "geneid",
    *ANNOTATION["ensembl_id"],
    *("probeid", "probe", "idref", "featureid", "transcriptid", "gene", "genes"),
    *ANNOTATION["entrez_id"],
    *ANNOTATION["symbol"],
)
# Beside samples in columns, these describe the gene, even where they hold numbers.
GENE_DESCRIPTIONS = frozenset(
    {"chr", "chrom", "chromosome", "seqnames", "start", "end", "strand", "length", "width"}
    | {"genelength", "effectivelength", "gc", "gccontent", "description", "transcriptids"}
    | {*GENE_IDS, *ANNOTATION["gene_type"]}
)
# Beside features in columns, these describe the subject, even where they hold numbers.
SUBJECT_DESCRIPTIONS = frozenset(
    {"age", "sex", "gender", "group", "site", "scanner", "batch", "diagnosis", "dx", "affected"}
    | {*SESSIONS, "familyid", "fid", "icv", "tbv", "handedness", "cohort"}
    | {"condition", "interviewage", "ageyears", "rid", *SAMPLE_IDS, *PATIENT_IDS}
)
SUMMARIES = frozenset({"total", "totals", "grandtotal", "sum"})
