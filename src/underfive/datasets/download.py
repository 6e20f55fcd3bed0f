"""The command `data`: fetch the open data, also over a poor line."""

import os
import socket
import ssl
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import pooch
import requests
from tqdm import tqdm

from underfive.core.errors import DataError
from underfive.core.progress import is_watched
from underfive.files.writing import DAY, check_folder, clear

_RETRIES = 3


class _Refused(Exception):
    """The server will not give this file. pooch tries again only after other errors."""


class _Unavailable(Exception):
    """The server will give no file for now."""


def download_all(wanted: Mapping[str, Mapping[str, str]], folder: Path) -> Path:
    """Fetch the files that are absent or damaged, and return their folder."""
    check_folder(folder)
    # pooch downloads under such a name.
    clear(folder.glob("tmp" + "[a-z0-9_]" * 8), DAY / 24)
    pooch.get_logger().setLevel("WARNING")
    sums, urls = ({name: e[key] for name, e in wanted.items()} for key in ("sha256", "url"))
    store = pooch.Pooch(folder, "", sums, urls, retry_if_failed=_RETRIES)
    failed: dict[str, str] = {}
    unavailable: dict[str, str] = {}
    for name in tqdm(wanted, "Open data", unit="file", disable=not is_watched()):
        server = urlsplit(urls[name]).netloc
        try:
            failed[name] = _fetch(store, name, unavailable.get(server))
        except _Unavailable as error:
            failed[name] = unavailable[server] = str(error)
    if lines := [f"\n  - {name} ({reason})" for name, reason in failed.items() if reason]:
        raise DataError(
            f"These files are missing:{''.join(lines)}\nAny others are in {folder}. Run the "
            "command again to fetch only these, or put copies there."
        )
    return folder


def _check_answer(answer: requests.Response, **_: Any) -> None:
    status, wait = answer.status_code, answer.headers.get("Retry-After", "")
    if status == 429 or (status == 503 and wait):
        how_long = f"{wait} seconds" if wait.isdigit() else f"until {wait}" if wait else "an hour"
        raise _Unavailable(f"the server answered {status}: wait {how_long}")
    if 400 <= status < 500 and status != 408:
        raise _Refused(f"the server answered {status}")


def _fetch(store: pooch.Pooch, name: str, unavailable: str | None) -> str:
    """Why a file could not be fetched, or nothing."""

    def download(*arguments: Any) -> None:
        if unavailable:
            raise _Unavailable(unavailable)
        pooch.HTTPDownloader(hooks={"response": _check_answer})(*arguments)

    try:
        file = Path(store.fetch(name, downloader=download))
    except _Refused as error:
        return str(error)
    except requests.HTTPError as error:
        return f"the server answered {error.response.status_code}"
    except requests.RequestException as error:
        if isinstance(_first_cause(error), ssl.SSLCertVerificationError):
            raise _Unavailable(
                "the server's certificate is not trusted. Check the computer's date; behind a "
                "proxy, name its certificate in REQUESTS_CA_BUNDLE"
            ) from error
        if isinstance(_first_cause(error), socket.gaierror):
            raise _Unavailable("the server was not found. Check the connection") from error
        return "the server was not reached, or the connection broke"
    except ValueError:
        return "wrong checksum"
    except OSError as error:
        return error.strerror or str(error)
    # pooch makes a file private. It is to have the rights of any other new file.
    os.umask(mask := os.umask(0o022))
    with suppress(OSError):
        file.chmod(0o666 & ~mask)
    return ""


def _first_cause(error: BaseException) -> BaseException:
    cause = error.__cause__ or error.__context__
    return _first_cause(cause) if cause else error
