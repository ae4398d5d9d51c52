"""Keywords that come with labels, as a pandas Series or DataFrame does. Labels name the groups, or must match them."""

from typing import Any

from exactsize._arithmetic.parameters import library_of
from exactsize._errors import ModelError, quoted


def aligned(keywords: dict[str, Any]) -> dict[str, Any]:
    """With each labelled value in the order of the groups, which by default is that of the first."""
    tables = {
        key: x for key, x in keywords.items() if key != "groups" and library_of(x) == "pandas" and hasattr(x, "axes")
    }
    groups = keywords.get("groups")
    if not tables:
        return keywords
    names = split_names(groups) if groups is not None else None
    if names is None:
        first = sorted(tables, key=lambda key: key != "susceptibles")  # the counts set the order, if they can
        groups = names = next((x for key in first for axis in tables[key].axes if (x := _labels(axis, ()))), None)
    if not isinstance(names, list):
        return keywords
    return keywords | {key: _in_order(table, names, key) for key, table in tables.items()} | {"groups": groups}


def split_names(groups: Any) -> Any:
    """A list of text, if that is what they can be."""
    if isinstance(groups, str):
        return [name.strip() for name in groups.split(",")]
    return list(map(str, groups)) if hasattr(groups, "__iter__") else groups


def positions(labels: list[str], names: list[str], keyword: str) -> list[int]:
    """Where each name is among the labels. Letter case counts only if it must."""
    for spell in (str, lambda name: name.strip().casefold()):
        spelt, wanted = list(map(spell, labels)), list(map(spell, names))
        if sorted(spelt) == sorted(wanted) and len(set(wanted)) == len(wanted):
            return list(map(spelt.index, wanted))
    raise ModelError(f"{keyword} is labelled {quoted(labels, 200)}, but the groups are {quoted(names, 200)}")


def _labels(axis: Any, names: Any) -> list[str] | None:
    """Numbers only count rows, unless they are the groups' names."""
    labels = list(map(str, axis))
    return labels if axis.dtype.kind not in "iuf" or sorted(labels) == sorted(names) else None


def _in_order(table: Any, names: list[str], keyword: str) -> Any:
    found = [_labels(axis, names) if len(axis) > 1 or len(names) == 1 else None for axis in table.axes]
    known = next(filter(None, found), None)
    if known is None:
        return table
    # In a square table, an axis with no labels is in the order of the other.
    orders = [
        positions(labels or known, names, keyword) if labels or len(axis) == len(known) else slice(None)
        for labels, axis in zip(found, table.axes, strict=True)
    ]
    return table.iloc[tuple(orders) if len(orders) > 1 else orders[0]]
