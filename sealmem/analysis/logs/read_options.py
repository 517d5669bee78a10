"""How to read a log, where it cannot tell by itself."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass

from sealmem.errors import InputError
from sealmem.sizes import parse_size

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """A column is given by its name or its number, counted from 1; "none" turns it off.

    Sizes are read only where they are needed, or if `size` is given; "auto" finds their column.
    """

    format: str | None = None
    key: str | int | None = None
    op: str | int | None = None
    table: str | int | None = None
    size: str | int | None = None
    op_names: Mapping[str, str] | None = None
    page_size: int | str | None = None
    block_size: int | str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    keep_spaces: bool = False
    skip_bad_lines: bool = False

    def __post_init__(self) -> None:
        if self.block_bytes and not self.page_bytes:
            raise InputError("--block-size only serves to split requests: give --page-size too")
        delimiter = self.delimiter_byte
        if delimiter is not None and (len(delimiter) != 1 or delimiter in b'"\r\n\0'):
            raise InputError(
                f"the delimiter cannot be {self.delimiter!r}; "
                "accepted: one ASCII character other than a quote, 'tab' or 'space'"
            )
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"unknown encoding {self.encoding!r}; accepted: names such as utf-16 or cp1252"
                ) from None

    @property
    def page_bytes(self) -> int | None:
        return None if self.page_size is None else parse_size(self.page_size, "the page size")

    @property
    def block_bytes(self) -> int | None:
        return None if self.block_size is None else parse_size(self.block_size, "the block size")

    @property
    def delimiter_byte(self) -> bytes | None:
        if self.delimiter is None:
            return None
        return _DELIMITER_NAMES.get(self.delimiter, self.delimiter).encode(errors="replace")
