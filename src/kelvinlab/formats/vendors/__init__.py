"""Instruments' own file formats. Each module has `recognises(head)` and `read(path, raw)`."""
