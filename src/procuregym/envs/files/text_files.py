"""Read text files as people save them, and write files so that none is ever seen half written."""

import codecs
import os
import uuid
import warnings
from pathlib import Path

MAX_BYTES = 16 * 2**20

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_text(path: str | os.PathLike[str], max_bytes: int = MAX_BYTES) -> str:
    """A file's text, without a byte-order mark and with "\\n" at the end of its lines.

    UTF-8, UTF-16 and marked UTF-32 are recognised. Other text is taken for Windows-1252, with a
    warning, since nothing in a file tells one code page from another.
    """
    path = Path(path)
    if not path.exists():
        raise FileNotFoundError(f"there is no file {str(path)!r}")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder, not a file")
    with path.open("rb") as file:
        content = file.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise ValueError(f"{path} is larger than the limit of {max_bytes:,} bytes")

    encoding = _encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{path} is not {encoding} text at byte {error.start:,}: save it as UTF-8"
        ) from None
    if "\0" in text:
        raise ValueError(f"{path} is not a text file: save it as plain text, in UTF-8")
    if encoding == "windows-1252":
        warnings.warn(f"{path} is not UTF-8, and was read as Windows-1252", stacklevel=2)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without its mark, UTF-16 shows by the zero that goes with each Latin letter and digit.
    for encoding, high_bytes in (("utf-16-le", content[1::2]), ("utf-16-be", content[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "windows-1252"
    return "utf-8"


def write_atomically(path: Path, content: bytes) -> None:
    """Create or replace a file in one step."""
    partial = partial_name(path)
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def partial_name(path: Path) -> Path:
    """Where to build a file or folder: a name that neither a user nor another writer has taken."""
    return path.with_name(f".{uuid.uuid4().hex}.partial")
