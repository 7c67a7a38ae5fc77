"""A random table, written by each format's own writer, reads back as it was."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from fritl_bridge.data.dataset import load_dataset

SEEDS = range(6)
WORDS = ["oak", "Zürich", "two words", "a,b", "ash", "名", "x;y", "Elm"]


def random_table(seed):
    """Each column is named after its kind."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(100, 150)

    def factor(size, ordered):
        levels = rng.permutation(WORDS)[:size]
        return pd.Categorical(rng.choice(levels, rows), levels, ordered)

    columns = {
        "continuous": rng.normal(size=rows) * 10.0 ** rng.integers(-4, 7),
        "ordinal": rng.integers(-2, 4, rows) * 1.0,
        "binary": rng.choice([0, 2.5], rows),
        "categorical_labels": factor(rng.integers(3, 7), False),
        "ordinal_labels": factor(rng.integers(3, 7), True),
        "binary_labels": factor(2, False),
    }
    table = pd.DataFrame({name: columns[name] for name in rng.permutation([*columns])})
    table.columns = [*map(str, table.columns)]
    return table.mask(rng.random(table.shape) < rng.choice([0, 0.1], table.shape[1]))


def coded(table):
    factors = table.select_dtypes("category")
    codes = {name: (own.cat.codes + 1.0).where(own.notna()) for name, own in factors.items()}
    labels = {name: dict(enumerate(own.cat.categories, 1)) for name, own in factors.items()}
    return table.assign(**codes), labels


def write_sav(table, path):
    numbers, labels = coded(table)
    pyreadstat.write_sav(
        numbers.fillna(dict.fromkeys(labels, 77)),
        path,
        variable_value_labels=labels,
        missing_ranges={name: [{"lo": 70, "hi": 80}] for name in labels},
        variable_measure={n: "ordinal" if table[n].cat.ordered else "nominal" for n in labels},
    )


def write_rds(table, path):
    if not shutil.which("Rscript"):
        pytest.skip("R, which writes this file, is missing")
    numbers, labels = coded(table)
    numbers.to_csv(path, index=False)
    lines = ["path <- commandArgs(TRUE)", "d <- read.csv(path)"]
    for name, own in labels.items():
        levels = ", ".join(f'"{text.encode("unicode_escape").decode()}"' for text in own.values())
        levels, ordered = levels.replace("\\x", "\\u00"), str(table[name].cat.ordered).upper()
        lines.append(
            f"d${name} <- factor(d${name}, 1:{len(own)}, c({levels}), ordered = {ordered})"
        )
    path.with_suffix(".R").write_text("\n".join([*lines, "saveRDS(d, path)"]))
    subprocess.run(["Rscript", path.with_suffix(".R"), path], check=True)


def as_text(table):
    return table.astype(dict.fromkeys(table.select_dtypes("category"), object))


#: Each writer, and how much of a factor its format holds: that it is ordered, its levels' order,
#: or only the text.
WRITERS = {
    "parquet": (lambda t, p: t.to_parquet(p, row_group_size=20), "ordered"),
    "feather": (lambda t, p: t.to_feather(p, chunksize=20), "ordered"),
    "sav": (write_sav, "ordered"),
    "rds": (write_rds, "ordered"),
    "dta": (lambda t, p: t.to_stata(p, write_index=False, version=118), "levels"),
    "xpt": (lambda t, p: pyreadstat.write_xport(as_text(t), p), "text"),
    "xlsx": (lambda t, p: t.to_excel(p, index=False), "text"),
    "ods": (lambda t, p: t.to_excel(p, index=False, engine="odf"), "text"),
    "csv": (lambda t, p: t.to_csv(p, index=False), "text"),
    "json": (lambda t, p: t.to_json(p, orient="records", double_precision=15), "text"),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("extension", WRITERS)
def test_values_kinds_levels_and_missing_cells(extension, seed, tmp_path):
    table, (write, holds) = random_table(seed), WRITERS[extension]
    write(table, path := tmp_path / f"table.{extension}")
    dataset = load_dataset(path)
    assert dataset.names == tuple(table)
    for name, kind, found in zip(dataset.names, dataset.kinds, dataset.values.T, strict=True):
        written, known = table[name], table[name].notna().to_numpy()
        is_lost = name == "ordinal_labels" and holds != "ordered"
        assert kind == ("categorical" if is_lost else name.removesuffix("_labels"))
        np.testing.assert_array_equal(~np.isnan(found), known)
        if name.endswith("_labels"):
            labels = dataset.labels[name]
            assert [labels[int(code)] for code in found[known]] == [*written[known]]
            assert holds == "text" or labels == tuple(written.cat.categories)
        else:
            np.testing.assert_allclose(found, written, rtol=1e-13, atol=1e-15)
