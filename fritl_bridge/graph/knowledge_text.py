"""Tetrad's knowledge files, and the other forms that ``knowledge=`` takes."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fritl_bridge.base.errors import InputError
from fritl_bridge.base.text import read_text
from fritl_bridge.base.wording import counted, listing, quoted, suggestion
from fritl_bridge.graph.knowledge import Knowledge, check_pair_count, is_lag

SECTIONS = ("addtemporal", "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")
#: Sections that Tetrad does not have.
ROLES = ("randomized", "before")
KEYS = ("tiers", "forbidden", "required", *ROLES)
MAX_CHARACTERS = 2**24

# * forbids edges within the tier; - lets it cause only the next tier.
_TIER = re.compile(r"([0-9]{1,9})(\*?-?|-\*)")
_WORD = re.compile(r'"((?:[^"]|"")+)"|([^\s,;"][^\s,;]*)|(")')


class _Line(NamedTuple):
    #: The file and line number, for messages.
    place: str
    words: list[str]


def as_knowledge(knowledge: Any) -> Knowledge:
    """From a `Knowledge`, a dict of its arguments, a file, or a file's text."""
    if isinstance(knowledge, Knowledge):
        return knowledge
    if isinstance(knowledge, Mapping):
        return _from_dict(knowledge)
    if isinstance(knowledge, str) and "\n" in knowledge:
        return parse(knowledge)
    if isinstance(knowledge, str | os.PathLike):
        return parse(read_text(knowledge), os.fspath(knowledge))
    raise InputError(
        "knowledge must be a Knowledge, the path of a Tetrad knowledge file, or a dict (in R, a "
        f"named list) with any of {listing(KEYS)}; got {type(knowledge).__name__}."
    )


def parse(text: str, label: str = "The knowledge") -> Knowledge:
    """Tetrad's format, or `Knowledge.to_dict` as JSON."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{label} is longer than the limit of {MAX_CHARACTERS:,} characters.")
    if text.lstrip().startswith("{"):
        return _from_json(text, label)
    sections = _sections(text, label)
    tiers, forbidden = _tiers(sections["addtemporal"])
    forbidden += [*_edges(sections["forbiddirect"]), *_groups(sections["forbiddengroup"])]
    required = [*_edges(sections["requiredirect"]), *_groups(sections["requiredgroup"])]
    roles = ([name for line in sections[role] for name in line.words] for role in ROLES)
    return Knowledge(tiers, forbidden, required, *roles)


def _from_dict(content: Mapping[Any, Any]) -> Knowledge:
    for key in content:
        if key not in KEYS:
            hint = suggestion(str(key), KEYS) or f" It takes {listing(KEYS)}."
            raise InputError(f"Knowledge has no part called {quoted(key)}.{hint}")
    return Knowledge(**content)


def _from_json(text: str, label: str) -> Knowledge:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not valid JSON: {error}.") from None
    return _from_dict(content)


def _lines(text: str, label: str) -> Iterator[_Line]:
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.lstrip("\ufeff")), 1):
        if line.lstrip().startswith(("//", "# ")) or line.strip() == "#":
            continue
        place, words = f"{label}, line {number}", []
        for inside, bare, stray in _WORD.findall(line):
            if stray:
                raise InputError(f"{place}: a double quote is never closed, or holds no name.")
            if bare.startswith("//"):
                break
            words.append(bare or inside.replace('""', '"'))
        if words:
            yield _Line(place, words)


def _sections(text: str, label: str) -> dict[str, list[_Line]]:
    sections: dict[str, list[_Line]] = {name: [] for name in (*SECTIONS, *ROLES)}
    current, marked = None, False
    for line in _lines(text, label):
        heading = line.words[0].lower() if len(line.words) == 1 else None
        first = line.words[0].lower()
        # In a group, a lone word such as "before" is a variable.
        is_in_group = current in ("forbiddengroup", "requiredgroup")
        if heading in SECTIONS or (heading in ROLES and not is_in_group):
            current = heading
        elif first.endswith(":") and first[:-1] in ROLES:
            current = first[:-1]
            sections[current].append(_Line(line.place, line.words[1:]))
        elif heading == "/knowledge":
            marked = True
        elif current is None:
            hint = suggestion(line.words[0], [*sections])
            raise InputError(
                f"{line.place}: expected a section ({', '.join(sections)}), but found "
                f"{quoted(' '.join(line.words))}.{hint or ' Start a comment with //.'}"
            )
        else:
            sections[current].append(line)
    if current is None and not marked:
        raise InputError(f"{label} is empty. A knowledge file starts with /knowledge.")
    return sections


def _tiers(lines: list[_Line]) -> tuple[list[list[str]], list[Any]]:
    """The tiers in order, and the edges that their marks forbid."""
    members: dict[int, list[str]] = {}
    marks: dict[int, str] = {}
    for place, (first, *names) in lines:
        match = _TIER.fullmatch(first)
        if not match:
            raise InputError(
                f"{place}: a tier starts with its number, as in '1 age sex', not with "
                f"{quoted(first)}.{suggestion(first, SECTIONS)}"
            )
        number = int(match[1])
        members.setdefault(number, []).extend(names)
        marks[number] = marks.get(number, "") + match[2]
    tiers = {number: members[number] for number in sorted(members) if members[number]}
    forbidden, written = [], 0
    for number, names in tiers.items():
        if "*" in marks[number] and (len(set(names)) > 1 or "*" in names[0]):
            forbidden.append((names, names))
        if "-" in marks[number]:
            beyond = [name for far in tiers if far > number + 1 for name in tiers[far]]
            written += len(names) * len(beyond)
            check_pair_count(written, "forbidden")
            forbidden.append((names, beyond))
    return list(tiers.values()), forbidden


def _edges(lines: list[_Line]) -> Iterator[list[str]]:
    for place, words in lines:
        # People write the arrow that Tetrad's graphs have.
        ends = [words[0], *words[2:]] if len(words) > 2 and words[1] in ("-->", "->") else words
        if len(ends) != 2 and not (len(ends) == 3 and is_lag(ends[2])):
            hint = suggestion(words[0], SECTIONS) if len(words) == 1 else ""
            raise InputError(
                f"{place}: expected a cause and an effect, but found {counted(len(words), 'name')}."
                + (hint or " Put a name that holds a space in double quotes.")
            )
        yield ends


def _groups(lines: list[_Line]) -> Iterator[tuple[list[str], list[str]]]:
    if len(lines) % 2:
        raise InputError(f"{lines[-1].place}: a line of causes needs a line of effects below it.")
    for causes, effects in zip(lines[::2], lines[1::2], strict=True):
        yield causes.words, effects.words
