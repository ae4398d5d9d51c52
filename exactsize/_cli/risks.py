"""``exactsize risks``."""

import json
from typing import Any

from exactsize._cli import options
from exactsize._cli.model_flags import ModelWords
from exactsize._finite.network.risks import Risks, infection_probabilities
from exactsize._law import document, render


@options.model_command
@options.ARITHMETIC
@options.DIGITS
@options.LIMIT
def command(words: ModelWords, destination: options.Destination, **keywords: Any) -> None:
    """Each person's chance of being infected, on a network."""
    risks = infection_probabilities(words.model(), progress=options.on_terminal(), **keywords)
    writers = {
        "table": lambda: render.text(risks._sheet(len(risks), in_full=keywords["digits"] is not None)),
        "latex": risks.to_latex,
        "csv": lambda: _csv(risks),
        "json": lambda: _json(risks),
    }
    destination.deliver(writers, risks.plot)


def _entries(risks: Risks) -> list[dict[str, Any]]:
    names = risks.model.contacts.names
    return [{"vertex": names[v], **risks._promise.entry(value)} for v, value in risks._table.items()]


def _csv(risks: Risks) -> str:
    numbers = ["probability", *["numerator", "denominator"] * (risks.arithmetic == "exact")]
    rows = [[document.inert(entry["vertex"]), *(entry[key] for key in numbers)] for entry in _entries(risks)]
    return document.csv_text([["vertex", *numbers], *rows])


def _json(risks: Risks) -> str:
    content = {"format": document.FORMAT, "model": risks.model.to_dict(), **risks._promise.header()}
    return json.dumps(content | {"risks": _entries(risks)}, indent=2)
