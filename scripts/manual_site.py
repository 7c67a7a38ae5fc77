"""What mkdocs.yml needs beyond the pages in docs/."""

import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The README is the home page."""
    readme = Path(config.config_file_path).with_name("README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


class SpelledOutOptions(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if not obj.docstring:
            return
        text = obj.docstring.value
        # `takes` writes the options into a docstring on import, so the source alone lacks them.
        if "\n**options\n" in f"{text}\n":
            text = griffe.dynamic_import(obj.path).__doc__
        # A set of choices would be parsed as Python, and "fisher-z" shown as a subtraction.
        obj.docstring.value = re.sub(r" : \{(.+)\}$", r" : one of \1", text, flags=re.MULTILINE)
