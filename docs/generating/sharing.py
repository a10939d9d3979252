"""Keys that several sections share stand in one of them, and the others give the difference."""

from collections.abc import Mapping, Sequence

from blocks import anchor, in_code, paragraph
from keys import Key, KeyReader, key_table

_FEWEST_SAVED = 4  # rows, for which it is worth sending the reader elsewhere
_MOST_LACKING = 5  # keys, so that the sentence stays readable


def _lacking(keys: Sequence[Key], base: Sequence[Key]) -> list[str]:
    names = {key.name for key in keys}
    return [key.name for key in base if key.name not in names]


def difference(keys: Sequence[Key], base: Sequence[Key], base_name: str) -> list[str]:
    """A sentence that names the base, and a table of the keys that are new or changed."""
    own = [key for key in keys if key not in base]
    sentence = f"It has the keys of {base_name}"
    if lacking := _lacking(keys, base):
        sentence += f", without {in_code(lacking)}"
    sentence += ". These are added or differ:" if own else "."
    return [paragraph(sentence), key_table(own)]


def _rows_saved(keys: Sequence[Key], base: Sequence[Key]) -> int:
    lacking = _lacking(keys, base)
    if len(lacking) > _MOST_LACKING:
        return 0
    return len(set(keys) & set(base)) - len(lacking)


def shortened(sections: Mapping[str, Sequence[Key]]) -> dict[str, list[str]]:
    """The blocks under each heading. A section refers only to one that is earlier in `sections`."""
    blocks: dict[str, list[str]] = {}
    whole: list[str] = []
    for heading, keys in sections.items():
        alike = [other for other in blocks if set(sections[other]) == set(keys)]
        near = [other for other in whole if _rows_saved(keys, sections[other]) >= _FEWEST_SAVED]
        near.sort(key=lambda other: -_rows_saved(keys, sections[other]))
        if keys and (alike or near):
            base = (alike or near)[0]
            link = f"[{base[0].lower()}{base[1:]}](#{anchor(base)})"
            blocks[heading] = difference(keys, sections[base], link)
        else:
            blocks[heading] = [key_table(keys)]
            whole.append(heading)
    return blocks


def fewest_first(sections: Mapping[str, Sequence[Key]]) -> dict[str, Sequence[Key]]:
    """So that the plainest of a group is the one that is given whole."""
    return dict(sorted(sections.items(), key=lambda section: len(section[1])))


def nested_sections(reader: KeyReader) -> list[str]:
    """The end of a page: every nested table that it was the first to link to."""
    sections = {one.heading: one.keys for one in reader.nested_tables()}
    if not sections:
        return []
    short = shortened(fewest_first(sections))
    blocks = ["## Nested tables"]
    for heading in sections:
        blocks += [f"### {heading}", *short[heading]]
    return blocks
