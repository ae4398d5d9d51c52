"""A model on the command line: a file or a model's name, and then keywords as flags."""

import inspect
import os
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from exactsize._errors import ModelError, concerning, quoted, unknown
from exactsize._files import model_file, text
from exactsize._files.catalogue import CONSTRUCTORS


def keywords_of(name: str) -> list[str]:
    return [key for key in inspect.signature(CONSTRUCTORS[name]).parameters if key != "model"]


def models_help() -> str:
    lines = [f"  {name}: {' '.join('--' + key for key in keywords_of(name))}" for name in CONSTRUCTORS]
    examples = '--p 1/5  --susceptibles 6,8  --rate "[[1/5, 0], [1/20, 1/10]]"  --period "gamma(shape=2, mean=5)"'
    return "\n".join(
        [
            "\b",
            "MODEL is a TOML or JSON file, or one of these names. Flags also override a file's keys.",
            *lines,
            "",
            "\b",
            "Values:",
            f"  {examples}",
        ]
    )


@dataclass(frozen=True)
class ModelWords:
    words: list[str]
    other_flags: list[str]  # the command's own, to suggest when a flag is misspelt

    def keywords(self) -> dict[str, Any]:
        """As a model file would hold them."""
        if not self.words:
            raise ModelError(f"give a model file, or one of {', '.join(CONSTRUCTORS)}")
        source, *rest = self.words
        if source.startswith("--"):
            raise ModelError(f"a model file or a model's name must come before {quoted(source)}")
        name = model_file.model_name(source)
        if name is None and not os.path.lexists(source) and not any(mark in source for mark in "./\\"):
            raise ModelError(f"there is no such file, and it is an {unknown('model', source, CONSTRUCTORS)}")
        keywords = model_file.read_keywords(source) if name is None else {"model": name}
        return keywords | read_flags(rest, model_file.model_name(keywords.get("model")), self.other_flags)

    def model(self) -> Any:
        keywords = self.keywords()
        source = self.words[0]
        with nullcontext() if model_file.model_name(source) else concerning(text.file_label(source)):
            return model_file.build(keywords)


def read_flags(words: list[str], name: str | None, other_flags: Iterable[str]) -> dict[str, Any]:
    """``--key value`` or ``--key=value``. Several values make a list, and a switch needs none."""
    given: dict[str, list[str]] = {}
    for word in words:
        if word.startswith("--"):
            key, equals, value = word[2:].partition("=")
            if key in ("no-replace", "no-rounded") and not equals:
                key, equals, value = key[3:], "=", "false"
            if key.lower() in given:
                raise ModelError(f"the flag {quoted(word)} is given twice")
            given[key.lower()] = [value] if equals else []
        elif not given:
            raise ModelError(
                f"unexpected {quoted(word)}; a model's keywords are given as flags, as in --susceptibles 4, "
                "and a command's own flag takes one word"
            )
        else:
            given[next(reversed(given))].append(word)
    for key, values in given.items():
        if name is not None and key not in keywords_of(name):
            raise ModelError(
                unknown("flag", f"--{key}", [*(f"--{known}" for known in keywords_of(name)), *other_flags])
            )
        if not values and key not in ("replace", "rounded"):
            raise ModelError(f"the flag {quoted('--' + key)} needs a value")
    return {key: values if len(values) > 1 else values[0] if values else True for key, values in given.items()}
