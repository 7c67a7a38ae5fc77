"""Seeded property tests and fuzzing of the readers. FRITL_FUZZ=50 runs fifty times as many."""

import io
import os

import networkx as nx
import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from fritl_bridge.base.errors import InputError
from fritl_bridge.data.dataset import load_dataset
from fritl_bridge.data.tables.numbers import MISSING, is_number, parse_number
from fritl_bridge.graph.knowledge_text import SECTIONS, as_knowledge, parse

EFFORT = int(os.environ.get("FRITL_FUZZ", "1"))


def examples(count):
    return settings(max_examples=count * EFFORT, derandomize=True, deadline=None, database=None)


names = st.text("abÉß名 ,;\"'=<>.-_19|", min_size=1, max_size=8).filter(
    lambda name: name == name.strip() and name not in MISSING and not is_number(name)
)


@examples(120)
@given(
    names=st.lists(names, min_size=2, max_size=5, unique=True),
    seed=st.integers(0, 99),
    power=st.sampled_from([-30, -3, 0, 3, 30]),
    delimiter=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Title", "# made by a script"]),
    index=st.booleans(),
)
def test_any_dialect_reads_back_exactly(
    names, seed, power, delimiter, decimal, encoding, line_end, title, index
):
    values = np.random.default_rng(seed).normal(size=(20, len(names))) * 10.0**power
    text = pd.DataFrame(values, columns=names).to_csv(
        sep=delimiter,
        decimal=decimal,
        lineterminator=line_end,
        index=index,
        index_label=False if delimiter == " " else None,
    )
    dataset = load_dataset(io.BytesIO(f"{title}{line_end}{text}".encode(encoding)))
    assert dataset.names == tuple(names)
    np.testing.assert_array_equal(dataset.values, values)


@examples(100)
@given(st.floats(allow_nan=False), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_numbers_with_thousands_marks(number, marks):
    assert parse_number(f"{number:,}".translate(str.maketrans(".,", marks)), marks[0]) == number


CLEAN = pd.DataFrame(np.random.default_rng(0).normal(size=(16, 3)).round(2), columns=[*"abc"])
junk = st.sampled_from(
    [*(bytes([byte]) for byte in b',;\t "\n\r#*.-e0\0\xff'), b"//", b"# ", b"NA", b"9" * 400, b""]
)


@examples(300)
@given(st.sampled_from(",;\t "), st.lists(st.tuples(st.integers(0, 280), st.integers(0, 9), junk)))
def test_a_damaged_table_loads_or_is_refused(delimiter, edits):
    content = CLEAN.to_csv(sep=delimiter, index=False).encode()
    for start, length, insert in edits:
        content = content[:start] + insert + content[start + length :]
    check_table(content)


@examples(200)
@given(st.lists(junk | st.sampled_from([b"a", b"1", b"1.5", b"\n"]), max_size=30))
def test_scraps_are_refused(scraps):
    check_table(b"".join(scraps))


def check_table(content):
    try:
        dataset = load_dataset(io.BytesIO(content), drop_missing=True)
    except InputError:
        return
    assert np.isfinite(dataset.values).all()
    assert len(set(dataset.names)) == dataset.values.shape[1]


VARIABLES = ["a", "b", "c", "x1", "x 2"]
word = st.sampled_from(["a", "b", "c", "x1", "x.2", '"x 2"', "x*", "*"])
line = st.one_of(
    st.sampled_from(SECTIONS),
    st.lists(word, min_size=2, max_size=2).map(" ".join),
    st.tuples(st.sampled_from(["0", "1*", "2-", "3*-", "4"]), word).map(" ".join),
    st.text('ab1*-"/#{[\\?, \r\0\u2028', max_size=6),
)
nested = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*VARIABLES, "*"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["from", "to", 1]), inner)
    ),
    max_leaves=8,
)


@examples(400)
@given(st.sampled_from(SECTIONS), st.lists(line, max_size=6))
def test_knowledge_text_is_consistent_or_refused(section, lines):
    check_knowledge(lambda: parse("\n".join([section, *lines])))


@examples(200)
@given(st.dictionaries(st.sampled_from(["tiers", "forbidden", "required"]), nested))
def test_knowledge_objects_are_consistent_or_refused(content):
    check_knowledge(lambda: as_knowledge(content))


def check_knowledge(read):
    try:
        known = read()
        found = known.constraints(VARIABLES)
    except InputError:
        return
    assert as_knowledge(known.to_dict()) == known
    assert not (found.required & found.forbidden).any()
    # Some causal order satisfies the required edges and the tiers together.
    assert nx.is_directed_acyclic_graph(nx.DiGraph(found.required | found.later.T))
