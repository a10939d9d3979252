"""The files of the record, and a result as they hold it."""
