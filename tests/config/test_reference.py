from docs.config_reference import files


def test_the_key_reference_and_schema_are_current():
    for file, text in files().items():
        assert file.read_text() == text, "run `python docs/config_reference.py`"
