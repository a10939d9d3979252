"""Users' files in: records and tables."""
