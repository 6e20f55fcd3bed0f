"""Bytes to text, for every format that does not state its encoding."""

from collections.abc import Sequence
from contextlib import suppress

from charset_normalizer import from_bytes

from underfive.core.errors import DataError


def encoding_of(content: bytes, name: str, code_page: str = "cp1252") -> str:
    """UTF-8, UTF-16 or the code page. With more to choose from, short texts are misread."""
    # The library scores text by its looks, and takes sound UTF-8 in mixed alphabets for cp1252.
    with suppress(UnicodeDecodeError):
        content.decode()
        return "utf_8"
    if match := from_bytes(content, cp_isolation=["utf_16", code_page]).best():
        return match.encoding
    raise not_text(name, f"UTF-8, UTF-16 or {code_page}")


def decoded(values: Sequence[bytes], name: str, encoding: str | None) -> list[str]:
    """Texts from one file, in the given encoding or else the one that suits them all."""
    encoding = encoding or encoding_of(b"\n".join(values), name)
    return [value.decode(encoding) for value in values]


def not_text(name: str, encoding: str) -> DataError:
    """The error for bytes that are not in the encoding that was tried."""
    return DataError(
        f"{name} is not a table, or its text is not in {encoding}. Name its code page, such as "
        "encoding='cp1251', or open it where it shows correctly and save it as CSV UTF-8.",
        options=["encoding"],
    )
