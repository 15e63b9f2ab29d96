"""A file's content, whatever it is packed in and however its text is encoded."""

import bz2
import codecs
import io
import lzma
import re
import stat
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import IO, Any

from upwell._files import StrPath
from upwell.errors import InputError, UpwellWarning
from upwell.io import limits

try:  # ISA-L inflates twice as fast as zlib, and inflating is most of the time an IGRA file takes
    from isal import igzip as gzip
    from isal import isal_zlib as deflate
except ImportError:
    import gzip  # type: ignore[no-redef]
    import zlib as deflate  # type: ignore[no-redef]

_BLOCK = limits.MIB
_HEAD = 2**16
_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_UNPACKING_ERRORS: Any = (
    NotImplementedError,
    UnicodeDecodeError,
    EOFError,
    OSError,
    zlib.error,
    deflate.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    struct.error,
)
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_FOREIGN_WORD = re.compile("(?=.{0,2}[\udc80-\udcff])[^\0-\x7f]{3}")  # three letters beyond ASCII, not all UTF-8
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass
class Source:
    """One file, or one member of a zip file, with the options that say how to read it. Readers are given these.

    Attributes
    ----------
    path, size
        The file, and its bytes on disk.
    piped
        The content of what can be read only once, such as a pipe.
    unpack, member
        What opens a packed file, and the member of a zip file; None for neither.
    name
        What messages call it.
    encoding, date_order, sheet, launch_date
        The options of `read`.
    """

    path: Path
    size: int
    piped: bytes | None = None
    unpack: Any = None
    member: zipfile.ZipInfo | None = None
    name: str = ""
    encoding: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    launch_date: str | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the content is the file on disk, byte for byte."""
        return self.piped is None and self.unpack is None and self.member is None

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error that names the file.

        Parameters
        ----------
        cause
            What is wrong, to follow the file's name.
        line
            Counted from 1.

        Returns
        -------
        InputError
            To be raised.
        """
        return InputError(cause, self.name, None if line is None else int(line))

    def open(self) -> IO[bytes]:
        """The file as it is on disk.

        Returns
        -------
        file
            Open for reading bytes, and not unpacked.
        """
        return self.path.open("rb") if self.piped is None else io.BytesIO(self.piped)

    def blocks(self, size: int = _BLOCK) -> Iterator[bytes]:
        """The unpacked content, at most `size` bytes at a time.

        Parameters
        ----------
        size
            In bytes.

        Returns
        -------
        iterator of bytes
            In order.
        """
        total = 0
        with self.open() as raw, self.unpacking():
            if self.member is not None:
                blocks = _member_blocks(raw, self.member, size)
            else:
                stream = raw if self.unpack is None else self.unpack(raw)
                blocks = iter(lambda: stream.read(size), b"")
            for block in blocks:
                total += len(block)
                self.check_unpacked_size(total, raw.tell() if self.member is None else self.size)
                yield block

    @contextmanager
    def unpacking(self) -> Iterator[None]:
        """Turn what a damaged packed file raises into an error that names it.

        Returns
        -------
        context manager
            For the code that unpacks.
        """
        try:
            yield
        except _UNPACKING_ERRORS as error:
            raise self.error(f"is cut short or damaged, and cannot be unpacked ({error})") from error

    def check_unpacked_size(self, total: int, packed: int) -> None:
        """Refuse `total` bytes that came from only `packed`.

        Parameters
        ----------
        total, packed
            Bytes so far, after and before unpacking.
        """
        if total > max(limits.PACKING_FLOOR, limits.PACKING_RATIO * packed):
            raise self.error(f"unpacks to over {limits.PACKING_RATIO} times its size: if it is sound, unpack it first")

    def check_size(self, limit: int, so_far: int = 0, advice: str = "split it") -> None:
        """Refuse content over `limit` bytes, before reading it where its size is known.

        Parameters
        ----------
        limit
            The most bytes. More is an error.
        so_far
            The bytes that have been read.
        advice
            What the user can do, for the message.
        """
        if max(so_far, self.size if self.member is None else self.member.file_size) > limit:
            raise self.error(f"is over the limit of {limit // limits.MIB} MiB: {advice}")

    def _blocks_to_keep(self, limit: int) -> Iterator[bytes]:
        """`blocks`, up to `limit` bytes. Large packed content is measured first, so its refusal takes no memory."""
        self.check_size(limit)
        total, measured = 0, self.unpack is None
        for block in self.blocks():
            total += len(block)
            self.check_size(limit, total)
            if total > limits.PACKING_FLOOR // 4 and not measured:
                for size in accumulate(map(len, self.blocks())):
                    self.check_size(limit, size)
                measured = True
            yield block

    def content(self, limit: int = limits.WHOLE_FILE_BYTES) -> bytes:
        """The whole unpacked content.

        Parameters
        ----------
        limit
            The most bytes. More is an error.

        Returns
        -------
        bytes
            All of it.
        """
        whole = io.BytesIO()
        for block in self._blocks_to_keep(limit):
            whole.write(block)
        return whole.getvalue()

    @cached_property
    def head(self) -> bytes:
        """The first bytes of the content."""
        head = b""
        for block in self.blocks(_HEAD):
            head += block
            if len(head) >= _HEAD // 2:
                break
        return head

    @cached_property
    def marked_encoding(self) -> str | None:
        """The encoding that a byte-order mark, the user or the zero bytes of UTF-16 give."""
        marked = next((name for mark, name in _MARKS.items() if self.head.startswith(mark)), self.encoding)
        even, odd = self.head[0:400:2], self.head[1:400:2]
        for name, zeros, letters in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
            if marked is None and zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.05 * len(letters):
                return name
        return marked

    @cached_property
    def head_text(self) -> str:
        """The first lines, decoded well enough to tell the format."""
        return _tidied(self.head.decode(self.marked_encoding or "utf-8", "replace"))

    def text(self, limit: int | None = None) -> str:
        """The whole text, with newlines for line ends. Unmarked text is UTF-8 if it can be, else Windows-1252.

        Parameters
        ----------
        limit
            The most bytes. More is an error.

        Returns
        -------
        str
            With a warning if the encoding is in doubt.
        """
        content, open_line = bytearray(), 0
        for block in self._blocks_to_keep(limit or limits.TEXT_BYTES):
            content += block
            ends = [end for end in (block.find(b"\n"), block.find(b"\r")) if end >= 0]
            if open_line + min(ends, default=len(block)) > limits.LINE_BYTES:
                line = content.count(b"\n", 0, len(content) - len(block)) + 1
                raise self.error(f"the line is over the limit of {limits.LINE_BYTES:,} bytes", line)
            last = max(block.rfind(b"\n"), block.rfind(b"\r"))
            open_line = len(block) - last - 1 + (0 if ends else open_line)
        try:
            text = content.decode(self.marked_encoding or "utf-8")
        except UnicodeError as error:
            if self.marked_encoding:
                line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise self.error(f"is not valid {self.marked_encoding} text", line) from error
            text = self._western(content)
        return _tidied(text).rstrip("\x1a")

    def _western(self, content: bytearray) -> str:
        """Bytes that are not UTF-8 are read as Windows-1252, so a file that mixes the two is right as well."""
        text = content.decode("utf-8", "surrogateescape")
        if "\0" not in text and (word := _FOREIGN_WORD.search(text)):
            cause = "the text is neither Unicode nor Western European, so names may be garbled: give its --encoding"
            line = text.count("\n", 0, word.start()) + 1
            warnings.warn(str(self.error(cause, line)), UpwellWarning, stacklevel=2)
        return text.translate(_WESTERN)

    @property
    def is_bytewise(self) -> bool:
        """Whether a byte is a character and a newline ends a line, so that fixed columns can be read as they are."""
        return self.marked_encoding is None and (b"\n" in self.head or b"\r" not in self.head)

    def ascii_blocks(self) -> Iterator[bytes]:
        """The content with one byte a character, for fixed-column formats. Lines end in LF or CRLF.

        Returns
        -------
        iterator of bytes
            In order.
        """
        if self.is_bytewise:
            yield from self.blocks()
            return
        decoder = codecs.getincrementaldecoder(self.marked_encoding or "latin-1")("replace")
        lines = io.IncrementalNewlineDecoder(decoder, translate=True)
        for block in self.blocks():
            yield lines.decode(block).encode("ascii", "replace")


def _tidied(text: str) -> str:
    """Newlines for line ends, and spaces for the fixed spaces of text copied from a web page."""
    text = text.replace("\xa0", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _member_blocks(raw: IO[bytes], member: zipfile.ZipInfo, size: int) -> Iterator[bytes]:
    if member.compress_type != zipfile.ZIP_DEFLATED:
        with zipfile.ZipFile(raw) as archive, archive.open(member) as stream:
            yield from iter(lambda: stream.read(size), b"")
        return
    raw.seek(member.header_offset + 26)  # the local header ends with the lengths of the two fields that follow it
    raw.seek(sum(struct.unpack("<HH", raw.read(4))), io.SEEK_CUR)
    inflater, checksum = deflate.decompressobj(-15), 0
    while not inflater.eof:
        packed = inflater.unconsumed_tail or raw.read(size // 8)
        block = inflater.decompress(packed, size)
        if not packed and not block and not inflater.eof:
            raise EOFError("it ends early")
        checksum = deflate.crc32(block, checksum)
        yield block
    if checksum != member.CRC:
        raise zipfile.BadZipFile("wrong checksum")


def open_sources(path: StrPath, **options: str | None) -> list[Source]:
    """The file as one source, or as one for each member of a zip file. A workbook is one source."""
    _check_options(options.get("encoding"), options.get("date_order"))
    source = _on_disk(Path(path))
    source = replace(source, **options)  # type: ignore[arg-type]
    with source.open() as raw:
        magic = raw.read(6)
    if not magic.startswith((b"PK\3\4", b"PK\5\6")):
        return [replace(source, unpack=next((use for mark, use in _STREAMS.items() if magic.startswith(mark)), None))]
    with source.open() as raw, source.unpacking(), zipfile.ZipFile(raw) as archive:
        members = [member for member in archive.infolist() if not _is_clutter(member.filename)]
    source.check_unpacked_size(sum(member.file_size for member in members), source.size)
    if any(member.filename.startswith("xl/workbook") for member in members):
        source.check_size(limits.TEXT_BYTES, sum(member.file_size for member in members))
        return [source]
    if not 0 < len(members) <= limits.ZIP_MEMBERS:
        raise source.error(f"holds {len(members):,} files; a zip file must hold 1 to {limits.ZIP_MEMBERS:,}")
    if any(member.flag_bits & 1 for member in members):
        raise source.error("is encrypted: unpack it first")
    if len(members) == 1:
        return [replace(source, member=members[0])]
    return [replace(source, member=member, name=f"{source.name}/{member.filename}") for member in members]


def open_source(path: StrPath, **options: str | None) -> Source:
    """A file that cannot be several, as a zip file of soundings can."""
    sources = open_sources(path, **options)
    if len(sources) > 1:
        raise InputError(f"holds {len(sources)} files, where one is expected: unpack it first", path)
    return sources[0]


def _is_clutter(name: str) -> bool:
    return name.endswith(("/", ".DS_Store")) or name.startswith("__MACOSX/")


def _check_options(encoding: str | None, date_order: str | None) -> None:
    try:
        b"test".decode(encoding or "ascii", "replace")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"unknown encoding {encoding!r}") from error
    if date_order not in (None, "dmy", "mdy"):
        raise InputError(f"date_order must be 'dmy' or 'mdy', not {date_order!r}")


def _on_disk(path: Path) -> Source:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("is a folder, not a file", path)
        with path.open("rb") as stream:
            piped = None if stat.S_ISREG(status.st_mode) else stream.read(limits.TEXT_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}", path) from error
    source = Source(path, status.st_size if piped is None else len(piped), piped, name=str(path))
    if piped is not None:
        source.check_size(limits.TEXT_BYTES, advice="save it as a file first")
    if source.size == 0:
        raise source.error("is empty")
    return source
