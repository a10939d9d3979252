"""Each experiment's figures, written once for the report and the live view."""
