"""GDC's vocabulary, as its API and the files of its portal both use it."""

import re

DAYS_PER_YEAR = 365.25
_NO_VALUE = ("", "unknown", "not reported", "not applicable")
_TUMOR_TYPES = {
    "primary": "Primary Tumor",
    "recurrence": "Recurrent Tumor",
    "metastatic": "Metastatic",
    "new primary": "Additional - New Primary",
}
# From words of a specimen type or tumour descriptor to the sample type of such a model.
_MODEL_TYPES = {
    "xenograft": "Xenograft",
    r"organoid|sphere|spheroid|reprogrammed|\b[23]d\b": "Next Generation Cancer Model",
    "immortali[sz]ed": "EBV Immortalized Normal",
    "cell line|adherent|suspension|culture": "Cell Lines",
}


def sample_type(stated: str, tissue: str, descriptor: str, specimen: str) -> str:
    """GDC has deprecated `sample_type`; the three fields that replace it say the same.

    A model keeps the tissue type and descriptor of the tumour that it was grown from.
    """
    model = _model_type(f"{descriptor}, {specimen}")
    if model and not (_model_type(stated) or "model" in stated.lower()):
        is_normal = tissue.lower() == "normal" and "Normal" not in model
        return "Normal Tissue Model" if is_normal else model
    if stated.lower() not in _NO_VALUE:
        return stated
    if tissue.lower() == "normal":
        if "blood" in specimen.lower():
            return "Blood Derived Normal"
        return "Bone Marrow Normal" if "marrow" in specimen.lower() else "Solid Tissue Normal"
    if tissue.lower() in ("tumor", "") and descriptor.lower() not in _NO_VALUE:
        return _TUMOR_TYPES.get(descriptor.lower(), descriptor)
    return tissue or stated


def _model_type(words: str) -> str | None:
    found = (name for pattern, name in _MODEL_TYPES.items() if re.search(pattern, words.lower()))
    return next(found, None)
