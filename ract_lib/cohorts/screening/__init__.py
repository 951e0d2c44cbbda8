"""Look for what would make a result wrong without a sign. docs/screening.md has the thresholds."""
