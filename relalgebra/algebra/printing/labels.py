"""Finding the label of an event, and putting labels on one line of a table."""

from collections.abc import Iterable, Mapping

from relalgebra._utils.types import Key
from relalgebra.algebra.printing.names import printable
from relalgebra.algebra.symbols import name_of, original_names, spare_name


def label_of(labels: Mapping[str, str], key: Key) -> str:
    """The label of a name; for a copy or a mode without one, that of its original; or ""."""
    name = name_of(key)
    event = spare_name(name)
    candidates = (name, event, *(original for original, _ in original_names(event)))
    return next((labels[each] for each in candidates if each in labels), "")


def label_line(labels: Mapping[str, str], name: str) -> str:
    """The same on one line. The common cause `[A B]` is described by its members.

    >>> label_line({"A": "Main pump"}, "[A B]")
    'common cause of Main pump, B'
    """
    label = label_of(labels, name)
    if not label and name.startswith("[") and name.endswith("]"):
        members = name[1:-1].split()
        if any(label_of(labels, member) for member in members):
            texts = dict.fromkeys(label_of(labels, member) or member for member in members)
            label = f"common cause of {', '.join(texts)}"
    return printable(" ".join(label.split()))


def labels_line(labels: Mapping[str, str], names: Iterable[str]) -> str:
    """Those of a set of events, in its order; empty if none of them has a label.

    >>> labels_line({"A": "Main pump"}, ["A", "B"])
    'Main pump; B'
    """
    lines = {name: label_line(labels, name) for name in names}
    if not any(lines.values()):
        return ""
    return "; ".join(line or printable(name) for name, line in lines.items())
