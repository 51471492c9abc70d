"""Joins docstrings in NumPy's style. Its parsers, such as that of a notebook, take each section only once."""

import inspect
import re

HEADING = re.compile(r"^(\w[^\n]*)\n-+\n", re.MULTILINE)


def merged(docstrings: list[str]) -> str:
    """The summary of the first, and each section with the entries of them all."""
    summaries = []
    sections: dict[str, list[str]] = {"Parameters": [], "Attributes": []}
    for docstring in docstrings:
        summary, *parts = HEADING.split(inspect.cleandoc(docstring))
        summaries.append(summary.strip())
        for title, entries in zip(parts[::2], parts[1::2], strict=True):
            sections.setdefault(title, []).append(entries.strip())
    texts = ["\n".join([title, "-" * len(title), *entries]) for title, entries in sections.items()]
    return "\n\n".join([summaries[0], *texts]) + "\n"
