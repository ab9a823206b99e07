"""Bytes to numbered lines of text."""

import codecs
import io
import re
from collections.abc import Callable, Iterator

from citymds.data.text import quoted
from citymds.errors import InputError
from citymds.formats.log import ReadingLog
from citymds.formats.streams import ByteStream, refuse_other_formats

MAX_LINE_CHARACTERS = 32 * 10**6

Line = tuple[int, str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950"]
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")
# What Western text holds beside ASCII. The other characters of cp1252 point to another code page.
_WESTERN = re.compile(r"[\x00-\x7fÀ-ÝßÞà-ýþŒœŠšŽž€£µ°±²³ªº©®·\xa0–—‘’“”„«»…]*")


class Lines(Iterator[Line]):
    """The lines that are not blank, without their line ends: one by one, or else in blocks, which is far faster."""

    def __init__(self, source: ByteStream, encoding: str | None, log: ReadingLog) -> None:
        self._blocks = _blocks(source, encoding, log)
        self._lines: list[str] = []  # the rest of a block, last first
        self._number = 1  # of the next of those

    def __next__(self) -> Line:
        while True:
            if not self._lines:
                self.put_back(next(self._blocks))
            self._number, text = self._number + 1, self._lines.pop()
            if text and not text.isspace():
                return self._number - 1, text

    def take_block(self) -> Line | None:
        """Some whole lines, blank ones too, and the number of the first."""
        lines, self._lines = self._lines, []
        return (self._number, "\n".join(reversed(lines))) if lines else next(self._blocks, None)

    def put_back(self, block: Line) -> None:
        self._number, self._lines = block[0], block[1].split("\n")[::-1]


def _blocks(source: ByteStream, encoding: str | None, log: ReadingLog) -> Iterator[Line]:
    number, unfinished = 1, ""
    for count, text in enumerate(_texts(source, encoding, log, lambda: number)):  # noqa: B023 - it asks late on purpose
        if not count:
            text = text.lstrip("\ufeff")
            sample = text[:4096]
            if len(_CONTROLS.findall(sample)) > 2 + len(sample) // 25:
                raise InputError("this is a binary file, not a table")
            refuse_other_formats(text)
        whole, ends, rest = text.rpartition("\n")
        if len(unfinished) + (text.find("\n") if ends else len(text)) > MAX_LINE_CHARACTERS:
            raise InputError(f"line {number:,} is past the limit of {MAX_LINE_CHARACTERS:,} characters")
        if ends:
            yield number, unfinished + whole
            number, unfinished = number + _count_lines(whole), ""
        unfinished += rest
    if last := unfinished.rstrip("\x1a").strip(" "):  # DOS ended files with Ctrl-Z
        yield number, last if last.isspace() else unfinished.rstrip("\x1a")


def _count_lines(text: str) -> int:
    return len(text) - len(text.replace("\n", "")) + 1  # str.count looks at one character at a time


def _texts(
    source: ByteStream, encoding: str | None, log: ReadingLog, line: Callable[[], int]
) -> Iterator[str]:
    """Decoded chunks. While all is ASCII the encoding stays open, so one pass is enough."""
    log.encoding = _known(encoding) if encoding else _marked(source.start)
    decoder = None
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    for chunk in source.chunks():
        if log.encoding is None and not chunk.isascii():
            log.encoding = _guessed(chunk, log)
        try:
            if log.encoding is None:
                text = chunk.decode("ascii")
            else:
                decoder = decoder or codecs.getincrementaldecoder(log.encoding)()
                text = decoder.decode(chunk)
        except UnicodeError as error:
            number = line() + chunk[: getattr(error, "start", 0)].count(b"\n")
            raise InputError(
                f"line {number:,} is not valid {log.encoding}: name the encoding with --encoding"
            ) from None
        yield line_ends.decode(text)
    if decoder and decoder.getstate()[0]:
        raise InputError(f"the file is truncated: line {line():,} ends within a {log.encoding} character")
    log.encoding = log.encoding or "utf-8"


def _known(encoding: str) -> str:
    try:
        "a".encode(encoding)  # unlike a look-up, this refuses codecs such as zlib
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError(f"--encoding {quoted(encoding)} is not a known text encoding") from None


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave every other byte zero.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed(chunk: bytes, log: ReadingLog) -> str:
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(chunk)
    broken = text.count("\ufffd")
    if 2 * broken <= len(text) - len(text.encode("ascii", "ignore")) or "\ufffd".encode() in chunk:
        return "utf-8"  # a stray byte in it gets an error with its line
    if len(_CONTROLS.findall(text[:4096])) > 2:
        return "latin-1"  # decodes anything, and is then refused as binary
    # Numbers say nothing about the code page, and would drown the few words that do.
    cells = re.split(rb'[,;\t\r\n"]+', chunk[: chunk.rfind(b"\n") + 1] or chunk)
    words = b" ".join(list(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:2000])
    western = words.decode("cp1252", "replace")
    encoding = "cp1252"
    if not _WESTERN.fullmatch(western) or re.search(r"[^\x00-\x7f]{3}|[a-z][³º]\w", western):
        from charset_normalizer import from_bytes

        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        if best is None and "\ufffd" in western:
            raise InputError("this is a binary file, or text in an encoding that --encoding must name")
        encoding = best.encoding if best else encoding
    example = quoted(words.decode(encoding, "replace")[:30])
    log.warnings.append(f"the encoding was guessed as {encoding} ({example}); --encoding sets another")
    return encoding
