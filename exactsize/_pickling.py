"""Pickles that name only public functions and formats, so that every later release can open them."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from exactsize._errors import quietly


@dataclass(frozen=True)
class Public:
    """Stands for ``exactsize.NAME``. The function itself would pickle under the name of its private module."""

    name: str

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        resolve, path = self.__reduce__()
        with quietly():
            return resolve(*path)(*arguments, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        from pkgutil import resolve_name

        return resolve_name, (f"exactsize:{self.name}",)


def by_calling(name: str, /, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
    """What ``__reduce__`` returns for the result of ``exactsize.NAME(*arguments, **keywords)``."""
    return partial(Public(name), *arguments, **keywords), ()
