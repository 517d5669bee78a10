"""A new store or file is built beside its name and renamed, so a failure leaves nothing there."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from sealmem.disk import filesystem
from sealmem.disk.file import storage_error
from sealmem.errors import StorageError
from sealmem.store.catalog import Catalog
from sealmem.store.engine import Engine
from sealmem.store.lifecycle import open_engine
from sealmem.store.options import Options, PathLike, parse_path, parse_policy


@contextmanager
def new_store(destination: PathLike, catalog: Catalog, memory: int) -> Iterator[Engine]:
    """An empty store with that catalog, for the block to load rows into."""
    path = _absolute(destination)
    if os.path.lexists(path) and (not os.path.isdir(path) or os.listdir(path)):
        raise _taken(path, "a new or empty folder")
    path = os.path.realpath(path)
    partial = _beside(path)
    try:
        if os.path.isdir(path):  # whose permissions may be what keeps the rows private
            filesystem.current.make_folder(partial)
            with suppress(OSError):  # not every file system has any
                shutil.copymode(path, partial)
        target = open_engine(Options(partial, memory, parse_policy(None)))
        try:
            target.replace_catalog(catalog)
            yield target
            target.upkeep.merger.pause()
            target.upkeep.free_files()
        finally:
            target.let_go_of_files()
            target.let_go_of_memory()
        filesystem.current.rename(partial, path)  # which fails if the folder has been filled since
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    filesystem.current.sync_folder(os.path.dirname(path))


@contextmanager
def new_file(destination: PathLike) -> Iterator[BinaryIO]:
    path = _absolute(destination)
    if os.path.lexists(path):
        raise _taken(path, "a new file")
    partial = _beside(path)
    try:
        with open(partial, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _rename_unless_taken(partial, path)
    except OSError as error:
        raise storage_error("write", path, error) from None
    finally:
        with suppress(OSError):
            os.unlink(partial)
    filesystem.current.sync_folder(os.path.dirname(path))


def _rename_unless_taken(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:  # not every file system has links
        if os.path.lexists(target):
            raise _taken(target, "a new file") from None
        os.rename(source, target)


def _absolute(destination: PathLike) -> str:
    path = parse_path(destination, "the destination")
    if path is None:
        raise TypeError("the destination must be a path, not None")
    return os.path.abspath(path)


def _beside(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.join(folder, f"{name[:40]}.{os.urandom(4).hex()}.partial")


def _taken(path: str, wanted: str) -> StorageError:
    return StorageError(errno.EEXIST, f"{path} already exists, and is left as it is; name {wanted}")
