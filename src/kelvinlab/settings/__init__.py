"""What users may state, checked once for plans, records, lab.toml and re-analysis."""
