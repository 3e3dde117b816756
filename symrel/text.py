"""Reading and writing files as people save them, with errors that give the cause and a remedy."""

import codecs
import contextlib
import os
import re
import stat
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from symrel.errors import InputError, printable

FilePath = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_BINARY_SIGNATURES = (b"PK\x03\x04", b"%PDF-", b"\xd0\xcf\x11\xe0", b"\x89PNG", b"\x1f\x8b")
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LINE_END = re.compile("\r\n?|[\x85\u2028\u2029]")
_CTRL_Z = "\x1a"


def read_bytes(path: FilePath, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    shown = _shown(path)
    if os.path.isdir(path):
        raise InputError(f"{shown} is a folder, not a file. Give the name of a file inside it.")
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            # A pipe has no size, so one more byte tells whether it goes on.
            data = b"" if too_large else file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{shown} does not exist. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"{shown} cannot be read: {_cause(error)}. "
            "Check its name and permissions, and that no other program has locked it."
        ) from None
    if too_large or len(data) > limit:
        raise InputError(f"{shown} is too large: the limit is {limit:,} bytes. Check that it is the file you meant.")
    return data


def decode(data: bytes, name: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with "\\n" line ends."""
    text = None if data.startswith(_BINARY_SIGNATURES) else _decode_any(data, name)
    if text is None or _is_binary(text):
        raise InputError(f"{printable(name)} is not a text file. Save it as plain text, in UTF-8.")
    return normalise_lines(text)


def normalise_lines(text: str) -> str:
    """The text with "\\n" line ends, and without a byte order mark or the Ctrl-Z that ends DOS files."""
    text = _LINE_END.sub("\n", text.lstrip("\ufeff"))
    content = text.rstrip("\n")
    return content.rstrip(_CTRL_Z) if content.endswith(_CTRL_Z) else text


def folded(name: str) -> str:
    """One spelling for names that look alike."""
    return unicodedata.normalize("NFKC", name).replace("’", "'")


def check_writable(path: FilePath) -> None:
    """Refuse an output path now, rather than after a long analysis."""
    shown = _shown(path)
    if "\0" in os.fspath(path) or not os.fspath(path):
        raise InputError(f"'{shown}' is not a file name. Give the name of the file to write.")
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if os.path.isdir(target) or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{shown} is a folder, not a file. Give the name of a file inside it.")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"{shown} is read-only. Change its permissions, or choose another name.")
    if _is_stream(path):
        return
    if not os.path.isdir(folder):
        raise InputError(f"{shown} cannot be written: its folder does not exist. Create the folder first.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{shown} cannot be written: its folder is read-only. Choose another folder.")


def write_atomically(path: FilePath, data: bytes | str | Iterable[bytes]) -> None:
    """Write a file (text as UTF-8, or piece by piece) so that a failure leaves what was there before."""
    check_writable(path)
    content = data.encode("utf-8", "replace") if isinstance(data, str) else data
    pieces = [content] if isinstance(content, bytes) else content
    try:
        if _is_stream(path):
            Path(path).write_bytes(b"".join(pieces))
        else:
            _replace(Path(os.path.realpath(path)), pieces)
    except OSError as error:
        raise InputError(
            f"{_shown(path)} cannot be written: {_cause(error)}. "
            "Close it in other programs, check the free space, or choose another name."
        ) from None


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    # Not tempfile, whose files only their owner can read.
    temporary = target.with_name(f".symrel-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.writelines(pieces)
        with contextlib.suppress(OSError):
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _is_stream(path: FilePath) -> bool:
    """A pipe or a device must be written to, never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _decode_any(data: bytes, name: str) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            try:
                return data.decode(encoding)
            except UnicodeDecodeError as error:
                raise InputError(
                    f"{printable(name)} starts as {encoding.upper()} text but is damaged at byte "
                    f"{error.start:,}. Open it in an editor and save it again, in UTF-8."
                ) from None
    if b"\0" in data:
        return _decode_wide(data)
    for encoding in ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode(encoding)
    raise InputError(
        f"{printable(name)} is not a text file in UTF-8, UTF-16 or Windows-1252. Save it as plain text, in UTF-8."
    )


def _decode_wide(data: bytes) -> str | None:
    """Without a mark, the right width and byte order is the one that gives the most ASCII."""
    readings = []
    for encoding in _WIDE_ENCODINGS:
        with contextlib.suppress(UnicodeDecodeError):
            readings.append(data.decode(encoding))
    best = max((text for text in readings if not _is_binary(text)), key=_ascii_count, default="")
    # Keywords, numbers and separators are ASCII in any language; bytes that decode by chance are not.
    return best if _ascii_count(best) * 10 > len(best) else None


def _ascii_count(text: str) -> int:
    return len(text.encode("ascii", "ignore"))


def _is_binary(text: str) -> bool:
    return "\0" in text or len(_CONTROL_CHARACTER.findall(text)) > len(text) // 50


def _shown(path: FilePath) -> str:
    return printable(os.fspath(path))


def _cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
