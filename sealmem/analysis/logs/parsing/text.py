"""Text encodings. Readers see UTF-8, or a code page's bytes as they are: keys stay distinct."""

import codecs
import re
from collections.abc import Iterator

from sealmem.analysis.logs.parsing.source import Source
from sealmem.analysis.logs.reading import Reading
from sealmem.errors import TraceError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_PADDING = re.compile(rb'(?<=[!-~\x80-\xff])\x00+(?=[\t\n\r ",;|])')
_PLAIN = re.compile(r"[\t\n\r -~]")
_SAMPLE = 4096


def is_text(source: Source) -> bool:
    head = source.peek(_SAMPLE)
    # A fixed-width export pads its fields with NULs, but does not start with one as integers do.
    text = _PADDING.sub(b"", head) if b"\n" in head and not head.startswith(b"\0") else head
    return 50 * len(_CONTROLS.findall(text)) <= len(text) or _wide_encoding(head) is not None


def as_utf8(source: Source, reading: Reading) -> Source:
    encoding = reading.options.encoding or _wide_encoding(source.peek(_SAMPLE))
    return Source(
        source.name, _transcoded(source, encoding) if encoding else _checked(source, reading)
    )


def decode(text: bytes) -> str:
    """A name to show. What is not UTF-8 is most often from Windows."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "backslashreplace")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        # A negative integer can start like a mark, but text has no NUL characters.
        if head.startswith(mark) and "\0" not in head.decode(encoding, "replace"):
            return encoding
    for encoding in ("utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "replace")
        if "\0" not in text and 2 * len(_PLAIN.findall(text)) > len(text) and "\n" in text:
            return encoding
    return None


def _checked(source: Source, reading: Reading) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder("utf-8")()
    for block in source.blocks():
        yield block
        if block.isascii() and not decoder.getstate()[0]:
            continue
        try:
            decoder.decode(block)
        except UnicodeDecodeError as error:
            around = error.object[max(0, error.start - 12) : error.end + 12]
            reading.note(
                f"{around!r} is not UTF-8: keys are compared byte for byte and shown as "
                "Windows-1252; name another encoding with --encoding"
            )
            break
    yield from source.blocks()


def _transcoded(source: Source, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line, block = 1, b"start"
    while block:
        block, state = source.read(), decoder.getstate()
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            decoder.setstate(state)
            decoder.errors = "replace"
            if isinstance(error, UnicodeDecodeError):
                line += decoder.decode(block).partition("\ufffd")[0].count("\n")
            raise TraceError(
                f"{source.name}, line {line}: this is not {encoding} text, or it is cut off; "
                "name the encoding with --encoding"
            ) from None
        line += text.count("\n")
        if text:
            yield text.encode(errors="backslashreplace")
