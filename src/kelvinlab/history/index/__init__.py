"""One SQLite file that follows the journal, for lists, pages and the calibration look-up.

It holds nothing of its own, so it can be deleted at any time.
"""
