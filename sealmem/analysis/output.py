"""Writes a result file whole or not at all."""

import os
import re
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sealmem.errors import StorageError

_MOST_LINKS = 40


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` if the block ends well."""
    target = Path(path)
    try:
        if (descriptor := _descriptor_named(target)) is not None:
            yield from _continuing(descriptor, target.suffix)
        elif target.exists() and not target.is_file():
            yield target  # a pipe or a device
        else:
            yield from _renaming(target.resolve())
    except OSError as error:
        raise StorageError(f"cannot write {os.fspath(path)}: {error.strerror}") from None


def _descriptor_named(path: Path) -> int | None:
    """The open descriptor that a name such as /dev/stdout leads to."""
    for _ in range(_MOST_LINKS):
        path = path.parent.resolve() / path.name
        if named := re.fullmatch(rf"/(?:dev|proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", str(path)):
            return int(named[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _continuing(descriptor: int, suffix: str) -> Iterator[Path]:
    """Opening the descriptor's name anew would empty the file that it is redirected to."""
    with tempfile.NamedTemporaryFile(suffix=suffix) as draft:
        yield Path(draft.name)
        sys.stdout.flush()
        with open(descriptor, "wb", closefd=False) as stream:
            shutil.copyfileobj(draft, stream)


def _renaming(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".sealmem-{secrets.token_hex(6)}{target.suffix}")
    old = target.stat() if target.exists() else None
    try:
        draft.touch(0o600 if old else 0o666, exist_ok=False)
        yield draft
        if old:
            for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(PermissionError):
                    os.chown(draft, owner, group)
            draft.chmod(stat.S_IMODE(old.st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
