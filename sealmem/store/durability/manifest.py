"""The manifest, and the *state* in it: the catalog, the counts and the runs. See docs/format.md."""

import errno
import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import xxhash

from sealmem.disk.folder import FLUSHED, MANIFEST, RUN, VALUES, StoreFolder
from sealmem.disk.part import Part
from sealmem.errors import CorruptionError, StorageError
from sealmem.store.catalog import Catalog
from sealmem.store.runs.merging import Progress
from sealmem.store.runs.run_file import Run, RunFile

FORMAT_VERSION = 2
# Every version keeps this envelope, so that a newer store is told from a damaged one.
_MAGIC = b"SEALMEM\n"
_HEAD = struct.Struct("<8sI")
_FILE_FIELDS = ("weight", "tombstones", "directory_at", "fence_bytes", "filter_bytes")


@dataclass(frozen=True)
class State:
    catalog: Catalog
    counts: dict[int, tuple[int, int]]
    runs: list[Run]
    merges: list[Progress]

    def parts(self, folder: StoreFolder) -> set[Part]:
        files = [file for run in self.runs for file in run.files]
        values = {folder.parts[number] for file in files for number in file.values}
        return {file.part for file in files} | values

    def describe(self, folder: StoreFolder) -> dict[str, Any]:
        values = {number for run in self.runs for file in run.files for number in file.values}
        return {
            "catalog": self.catalog.encode(),
            "counts": {number: self.counts[number] for number in self.catalog.numbers()},
            "runs": [[run.low.hex(), *map(_describe_file, run.files)] for run in self.runs],
            "merges": self.merges,
            "values": {number: folder.parts[number].length for number in values},
        }

    @classmethod
    def of_manifest(cls, manifest: "Manifest", folder: StoreFolder, known: list[Run]) -> "State":
        return cls.described(manifest.fields.get("state"), folder, folder.join(MANIFEST), known)

    @classmethod
    def described(cls, fields: Any, folder: StoreFolder, source: str, known: list[Run]) -> "State":
        """Its files become the folder's parts. Those of `known` runs keep what they have loaded."""
        loaded = {file.part: file for run in known for file in run.files}
        with malformed_in(source):
            for number, length in fields["values"].items():
                folder.adopt(_whole(int(number)), VALUES, _whole(length))
            state = cls(
                Catalog.decode(fields["catalog"]),
                {
                    int(n): (_whole(rows), _whole(size))
                    for n, (rows, size) in fields["counts"].items()
                },
                [
                    Run([_described_file(one, folder, loaded) for one in files], bytes.fromhex(low))
                    for low, *files in fields["runs"]
                ],
                [
                    (
                        _whole(at),
                        _whole(count),
                        bool(has_output),
                        bool(of_all),
                        [*map(_whole, files)],
                    )
                    for at, count, has_output, of_all, files in fields["merges"]
                ],
            )
            end = 0
            for at, count, has_output, _, _ in sorted(state.merges):
                if at < end or count <= has_output:
                    raise ValueError
                end = at + count
            if end > len(state.runs) or not all(run.files for run in state.runs):
                raise ValueError
            return state


@dataclass(frozen=True)
class Manifest:
    version: int
    hash_seed: int
    journal: int  # 0 until there is one
    journal_start: int
    fields: dict[str, Any]


def seal(fields: dict[str, Any]) -> bytes:
    data = _HEAD.pack(_MAGIC, FORMAT_VERSION) + encode(fields)
    return data + xxhash.xxh3_64_digest(data)


def encode(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def read_manifest(folder: StoreFolder) -> Manifest | None:
    """None if the folder is empty. This also gives the folder its `store_id`."""
    if not folder.has_store():
        return None
    version, fields = _unseal(folder.read_small(MANIFEST) or b"", folder.join(MANIFEST))
    with malformed_in(folder.join(MANIFEST)):
        folder.store_id = _whole(fields["store_id"])
        folder.next_number = max(folder.next_number, _whole(fields.get("next_number", 1)))
        return manifest_of(version, fields)


def names_journal(folder: StoreFolder, journal: int) -> bool:
    """Whether the manifest that is there now is still this store's, and names that journal."""
    with suppress(CorruptionError):
        _, fields = _unseal(folder.read_small(MANIFEST) or b"", folder.join(MANIFEST))
        with malformed_in(folder.join(MANIFEST)):
            return bool((fields["store_id"], fields.get("journal")) == (folder.store_id, journal))
    return False


def manifest_of(version: int, fields: dict[str, Any]) -> Manifest:
    journal, start = _whole(fields.get("journal", 0)), _whole(fields.get("journal_start", 0))
    return Manifest(version, _whole(fields["hash_seed"]), journal, start, fields)


def flushed_length(folder: StoreFolder, journal: int) -> int:
    """How much of that journal is known to have been synced."""
    data = folder.read_small(FLUSHED)
    if data is None:
        return 0
    _, fields = _unseal(data, folder.join(FLUSHED))
    with malformed_in(folder.join(FLUSHED)):
        is_current = (fields["store_id"], fields["journal"]) == (folder.store_id, journal)
        return _whole(fields["length"]) if is_current else 0


@contextmanager
def malformed_in(name: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError, LookupError, AttributeError, OverflowError):
        raise _damaged(name) from None


def _damaged(name: str) -> CorruptionError:
    return CorruptionError(f"{name} is damaged between offset 0 and its end")


def _unseal(data: bytes, name: str) -> tuple[int, Any]:
    if len(data) < _HEAD.size + 8 or data[-8:] != xxhash.xxh3_64_digest(data[:-8]):
        raise _damaged(name)
    magic, version = _HEAD.unpack_from(data)
    if magic != _MAGIC or version < 1:
        raise _damaged(name)
    if version > FORMAT_VERSION:
        raise StorageError(
            errno.ENOTSUP,
            f"{name} has format version {version}, which is newer than the {FORMAT_VERSION} "
            "that this sealmem reads; upgrade sealmem",
        )
    with malformed_in(name):
        return version, json.loads(data[_HEAD.size : -8])


def _whole(number: object) -> int:
    if type(number) is not int or not 0 <= number < 1 << 63:
        raise ValueError
    return number


def _describe_file(file: RunFile) -> list[Any]:
    figures = [getattr(file, name) for name in _FILE_FIELDS]
    keys = file.first.hex(), file.last.hex()
    return [file.part.number, file.part.length, *keys, file.values, *figures]


def _described_file(fields: list[Any], folder: StoreFolder, loaded: dict[Part, RunFile]) -> RunFile:
    number, length, first, last, values, *figures = fields
    referenced = {int(number): _whole(size) for number, size in values.items()}
    if not referenced.keys() <= folder.parts.keys():
        raise ValueError
    part = folder.adopt(_whole(number), RUN, _whole(length))
    keys = bytes.fromhex(first), bytes.fromhex(last)
    return loaded.get(part) or RunFile(part, *keys, referenced, *map(_whole, figures))
