"""Progress bars on standard error, shown only where someone is watching."""

import sys
import warnings
from typing import Any


def progress_bar(total: int, label: str, show: bool | None, **options: Any) -> Any:
    """A tqdm bar. With ``show=None`` it appears on a terminal or in a notebook, never in a pipe."""
    from tqdm import tqdm

    if in_notebook := "ipykernel" in sys.modules:
        with warnings.catch_warnings():
            # A notebook without ipywidgets gets the text bar, which needs no warning.
            warnings.simplefilter("ignore")
            from tqdm.auto import tqdm

    if show is None:
        show = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(total=total, desc=label, disable=not show, leave=False, file=sys.stderr, **options)
