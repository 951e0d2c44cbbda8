"""Sample sheets, clinical tables and the ids that join them to the features."""
