"""A whole law as JSON or CSV."""

from __future__ import annotations

import csv
import io
import json
from typing import TYPE_CHECKING, Any

from exactsize._law.meaning import counts_of

if TYPE_CHECKING:
    from exactsize._law.distribution import Distribution

FORMAT = 1


def json_text(law: Distribution) -> str:
    """With one outcome to a line, so that the file can be read and compared."""
    meaning = law._meaning
    header: dict[str, Any] = {
        "format": FORMAT,
        "title": meaning.title,
        "quantity": meaning.quantity,
        "groups": meaning.names,
        "infectives": meaning.infectives,
        "model": law.model and law.model.to_dict(),
        **law._promise.header(),
    }
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}," for key, value in header.items()]
    rows = (json.dumps({"outcome": outcome, **law._promise.encode(value)}) for outcome, value in law._table.items())
    return "\n".join(["{", *lines, '  "law": [', ",\n".join(f"    {row}" for row in rows), "  ]", "}", ""])


def csv_text(law: Distribution) -> str:
    entries = [law._promise.encode(value) for value in law._table.values()]
    keys = [key for key in ("probability", "numerator", "denominator") if key in entries[0]]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*law._meaning.columns, *keys])
    for outcome, entry in zip(law._table, entries, strict=True):
        writer.writerow([*counts_of(outcome), *(entry[key] for key in keys)])
    return text.getvalue()
