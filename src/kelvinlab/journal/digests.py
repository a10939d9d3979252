"""What tells one file from any other."""

import hashlib
from contextlib import suppress
from pathlib import Path


def sha256_of(path: Path) -> str | None:
    """None for what is no regular file, or cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None
