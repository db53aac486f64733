"""Delimited text in any encoding."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from altcore.data.reading.files.table import (
    HEAD,
    MOST_CELLS,
    MOST_ROWS,
    Row,
    Table,
    build_table,
    filled_rows,
    find_header,
    too_large,
)
from altcore.errors import InputError

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "spaces": " ", "wide gaps": "  ", "none": "\x00"}
_GAPS = {"spaces": " +", "wide gaps": " {2,}"}  # between wide gaps, a single space belongs to a name
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "mac_roman",
)
_WESTERN_PAIR = re.compile("(?i)ç[ãõàé]|[äöü]ß|ää|öö|éé|é[çâ]|ñ[íó]|íñ|[°µ\xa0]{2}")
_MAC_DEGREE = re.compile(rb"(?<![\x80-\xff])\xa1 ?[CF]\b")


def _is_western(run: bytes) -> bool:
    return _WESTERN_PAIR.fullmatch(run.decode("cp1252", "replace")) is not None


def _is_japanese(content: bytes) -> bool:
    """A few headers are too little for statistics. Other code pages, read as this, give half-width or rare signs."""
    text = content.decode("cp932", "replace")
    foreign = re.sub(r"[\x00-\x7f]", "", text[:-1])
    is_common = all(b"\x81" <= sign.encode("cp932", "replace") < b"\x99" for sign in set(foreign))
    return is_common and re.search(r"[^\x00-\x7f]{2}", text) is not None


def _guess_encoding(content: bytes) -> str:
    if marked := next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None):
        return marked
    start = content[:4000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        # Lone accents and degree signs are Western; only runs of such bytes call for a statistical guess.
        lines = content[:200_000].splitlines()
        foreign = b"\n".join(line for line in lines if not all(map(_is_western, re.findall(rb"[\x80-\xff]{2,}", line))))
        if not foreign and _MAC_DEGREE.search(start) and b"\xb0" not in start:
            return "mac_roman"
        if _is_japanese(content[:200_000]):
            return "cp932"
        if foreign:
            from charset_normalizer import from_bytes

            if best := from_bytes(foreign, cp_isolation=list(CODE_PAGES[:-1])).best():
                return best.encoding
        return "cp1252"
    return "utf-8"


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    encoding = encoding or _guess_encoding(content)
    try:
        text = content.decode(encoding, errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"There is no text encoding '{encoding}'. Try utf-8, utf-16 or cp1252.") from None
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("This is not a text file or an Excel workbook. Save the data as CSV or xlsx.")
    return text, encoding


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """A quote left open takes the rows after it into one cell, which a note of several lines doesn't resemble."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(
        re.search(r"\d", line) and (line.count(delimiter) >= max(len(cells) - 1, 1) or len(cells) == 1)
        for line in later_lines
    )


def _rows(text: str, separator: str) -> Iterator[Row]:
    text_lines = io.StringIO(text, newline=None)
    lines = (re.sub(gap, "\t", line.strip(" ")) for line in text_lines) if (gap := _GAPS.get(separator)) else text_lines
    reader = csv.reader(lines, delimiter="\t" if gap else SEPARATORS[separator], skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if reader.line_num > last + 1 and _swallows_rows(cells, reader.dialect.delimiter):
                raise csv.Error
            yield last + 1, cells
            last = reader.line_num
    except csv.Error as error:
        if "limit" in str(error):
            raise too_large(
                f"{csv.field_size_limit():,} characters in a cell (row {last + 1} may have an unclosed quote)"
            ) from None
        raise InputError(f"Row {last + 1} has a quotation mark that is never closed. Close or remove it.") from None


def _merit(text: str, separator: str) -> tuple[bool, int]:
    """Whether the separator splits the rows as it splits the header, and how many known names the header then has."""
    head: list[Row] = []
    with suppress(InputError):
        head.extend(islice(filled_rows(_rows(text[:200_000], separator)), HEAD))
    position, (known, _) = find_header(head)
    width = len(head[position or 0][1]) if head else 0
    body = head[(position or 0) + 1 :]
    fitting = sum(
        len(cells) in (width, width + text.startswith('"')) if separator in _GAPS else len(cells) > 1
        for _, cells in body
    )
    # Without a header, commas may be decimal commas in a single column.
    convincing = (
        position is not None
        or separator != "comma"
        or not re.fullmatch(r"(?:\s*\d+(?:,\d+)?\+?\s)*", text[:2000].rpartition("\n")[0] + "\n")
    )
    return width > 1 and fitting >= 0.6 * len(body) and convincing, known


def _guess_separator(text: str) -> str:
    merits = {separator: _merit(text, separator) for separator in ("tab", "semicolon", "bar", "comma", *_GAPS)}
    # Names with spaces in them look like more names when they are split there.
    best = max(merits, key=lambda name: (merits[name][0], name not in _GAPS, merits[name][1]))
    return best if merits[best][0] else "none"


def read_text(content: bytes | str, encoding: str | None, separator: str | None, header_row: int | None) -> Table:
    text, encoding = (content.lstrip("\ufeff"), "") if isinstance(content, str) else decode(content, encoding)
    how = {"encoding": encoding} if encoding else {}
    if max(text.count("\n"), text.count("\r")) > 2 * MOST_ROWS + HEAD or sum(map(text.count, ",;\t|")) > MOST_CELLS:
        raise too_large(f"{MOST_ROWS:,} rows and {MOST_CELLS:,} cells")
    by_character = {character: name for name, character in SEPARATORS.items()}
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        text = text[hint.end() :]
        separator = separator or by_character.get(hint[1])
    separator = by_character.get(separator or "", separator) or _guess_separator(text)
    if separator not in SEPARATORS:
        raise InputError(f"There is no separator '{separator}'. Choose one of: {', '.join(SEPARATORS)}.")
    return build_table(_rows(text, separator), how | {"separator": separator}, header_row)
