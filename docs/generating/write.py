"""Write the reference pages that come from the code: python docs/generating/write.py [FOLDER]"""

import sys
from pathlib import Path

from keys import KeyReader
from lab_page import lab_page
from parameters_page import parameters_page
from record_page import record_page

from kelvinlab.experiments.registry import Registry

REFERENCE = Path(__file__).parents[1] / "reference"


def write_pages(folder: Path) -> None:
    """The records come first, so that the other pages link to the tables that they share."""
    registry = Registry(outside=False)
    reader = KeyReader()
    pages = {
        "record-keys.md": record_page,
        "lab-keys.md": lab_page,
        "parameters.md": parameters_page,
    }
    for name, page in pages.items():
        reader.page = name
        blocks = filter(None, page(registry, reader))
        (folder / name).write_text("\n\n".join(blocks) + "\n", encoding="utf-8", newline="\n")
    if registry.failures:
        raise registry.failures[0]


if __name__ == "__main__":
    write_pages(Path(sys.argv[1]) if sys.argv[1:] else REFERENCE)
