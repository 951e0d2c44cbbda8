"""GDC's vocabulary, as its API and the files of its portal both use it."""

DAYS_PER_YEAR = 365.25
_NO_VALUE = ("", "unknown", "not reported", "not applicable")
_TUMOR_TYPES = {
    "primary": "Primary Tumor",
    "recurrence": "Recurrent Tumor",
    "metastatic": "Metastatic",
    "new primary": "Additional - New Primary",
}


def sample_type(stated: str, tissue: str, descriptor: str, specimen: str) -> str:
    """GDC has deprecated `sample_type`; the three fields that replace it say the same."""
    if stated.lower() not in _NO_VALUE:
        return stated
    if tissue.lower() == "normal":
        if "blood" in specimen.lower():
            return "Blood Derived Normal"
        return "Bone Marrow Normal" if "marrow" in specimen.lower() else "Solid Tissue Normal"
    if tissue.lower() in ("tumor", "") and descriptor.lower() not in _NO_VALUE:
        return _TUMOR_TYPES.get(descriptor.lower(), descriptor)
    return tissue or stated
