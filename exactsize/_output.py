"""Writing a file whole, or not at all."""

import os
from pathlib import Path

from exactsize._errors import DataError, quoted


class FileError(DataError, OSError):
    """A file cannot be read or written."""


def to_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise DataError(f"expected the path of a file; got {quoted(path)}")
    return Path(os.path.expanduser(path))


def check_destination(path: str | os.PathLike[str]) -> None:
    """Refuse now what would fail after long work."""
    target = to_path(path)
    if os.path.isdir(target):
        raise FileError(f"cannot write {str(path)!r}: it is a folder")
    if not os.path.isdir(target.parent):
        raise FileError(f"cannot write {str(path)!r}: its folder does not exist")


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """An existing file stays as it was unless the new one is complete."""
    check_destination(path)
    target = to_path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe, which must not be replaced
            target.write_bytes(content)
            return
        target = Path(os.path.realpath(target))
        draft = target.with_name(f".exactsize-{os.urandom(6).hex()}.tmp")
        try:
            draft.write_bytes(content)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(f"cannot write {str(path)!r}: {error.strerror}") from None
