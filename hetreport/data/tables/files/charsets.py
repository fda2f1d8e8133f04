"""The encoding of a text file: from its mark, by validation, or else by a guess that is noted."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hetreport.data.tables.files.opening import BLOCK, File
from hetreport.data.tables.notes import Note
from hetreport.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Almost any bytes are valid in the second set, so it comes last.
_OTHER_SCRIPTS = (
    ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp950", "euc_kr", "gb2312"],
    ["cp949", "gb18030"],
)
_MOST_WORDS = 2_000
_SUPERSETS = {"euc_kr": "cp949", "gb2312": "gb18030"}
_RUSSIAN = re.compile(r"(?=.*[аеиоуыэюяАЕИОУЫЭЮЯ])([А-ЯЁ]?[а-яё]+|[А-ЯЁ]+)")
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][\x40-\xff]*")
# A symbol beside a letter is a letter of another Latin code page, misread.
_MISREAD = re.compile(r"[A-Za-z][³¹¿¾¥£¯‡ˆŸ„†‰‹‚][a-z]|\b[£¯¥][a-z]")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("hetreport.cp1252", _as_windows)


@dataclass(frozen=True)
class Charset:
    name: str
    errors: str = "strict"
    doubt: Note | None = None

    @contextmanager
    def text(self, file: File) -> Iterator[io.TextIOWrapper]:
        """The file from its start, with every kind of line end as a line feed."""
        stream = io.TextIOWrapper(file.rewound(), self.name, self.errors)
        try:
            yield stream
        except UnicodeError as error:
            raise self._refusal(file, error) from error
        finally:
            stream.detach()

    def decode(self, content: bytes, file: File) -> str:
        try:
            return content.decode(self.name, self.errors)
        except UnicodeError as error:
            raise self._refusal(file, error) from error

    def _refusal(self, file: File, error: UnicodeError) -> InputError:
        return InputError(
            f"{file.title} is not {self.name} text ({getattr(error, 'reason', error)}). "
            "Name its encoding with --encoding, or save it as 'CSV UTF-8'."
        )


def detect_charset(file: File, given: str | None) -> Charset:
    if given:
        return Charset(given)
    start = file.rewound().read(4096)
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return Charset(name)
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < len(start) / 50:
        return Charset("utf-16-be" if even > odd else "utf-16-le")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > max(2, len(start) / 50):
        raise InputError(f"{file.title} is neither text nor in a format that hetreport reads.")
    return Charset("utf-8") if _is_utf8(file) else _guess(_foreign_words(file))


def charset_of_words(texts: list[bytes]) -> Charset:
    """The encoding of the names and cells of a file that is not text as a whole."""
    joined = b" ".join(texts)
    if joined.decode("utf-8", "ignore").encode() == joined:
        return Charset("utf-8")
    return _guess(list(dict.fromkeys(_FOREIGN_WORD.findall(joined)))[:_MOST_WORDS])


def _is_utf8(file: File) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    stream = file.rewound()
    try:
        while block := stream.read(BLOCK):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _foreign_words(file: File) -> list[bytes]:
    """The distinct words that are not ASCII. The digits around them would drown the evidence."""
    words: dict[bytes, None] = {}
    stream = file.rewound()
    while len(words) < _MOST_WORDS and (block := stream.read(BLOCK) + stream.readline(BLOCK)):
        if not block.isascii():
            words |= dict.fromkeys(_FOREIGN_WORD.findall(block))
    return list(words)[:_MOST_WORDS]


def _guess(words: list[bytes]) -> Charset:
    sample = b" ".join(words)
    lenient = sample.decode("utf-8", "replace")
    broken = lenient.count("\ufffd")
    if sum(not letter.isascii() for letter in lenient) >= 2 * broken and broken <= len(words):
        text = "The file is UTF-8 apart from a few characters, which were read as cp1252."
        return Charset("utf-8", "hetreport.cp1252", Note(text, warning=True))
    name = _code_page(sample)
    example = words[0].decode(name, "replace")[:30]
    text = (
        f"The file does not declare its encoding, and {name} is a guess. If {example!r} is "
        "misspelt, name the right one with --encoding."
    )
    return Charset(name, "replace", Note(text, warning=True))


def _code_page(sample: bytes) -> str:
    """Latin scripts have a few accents among plain letters; others have runs of high bytes."""
    from charset_normalizer import from_bytes

    in_runs = sum(map(len, re.findall(rb"(?:[\x80-\xff][\x40-\xff]?){2,}", sample)))
    if in_runs < len(sample) / 2 or len(re.findall(rb"[A-Za-z]", sample)) > len(sample) / 2:
        for name in ("cp1252", "cp1250", "mac_roman"):
            text = sample.decode(name, "replace")
            if "\ufffd" not in text and not _MISREAD.search(text):
                return name
    # charset-normalizer needs more text than the few levels of a factor give it.
    words = sample.decode("cp1251", "replace").replace("|", " ").split()
    if sum(bool(_RUSSIAN.fullmatch(word)) for word in words) > 0.8 * len(words):
        return "cp1251"
    for names in _OTHER_SCRIPTS:
        best = from_bytes(sample, cp_isolation=names, threshold=0.5).best()
        if best:
            return _SUPERSETS.get(best.encoding, best.encoding)
    return "latin-1"  # each byte is a letter of its own, so different levels stay different
