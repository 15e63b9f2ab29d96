"""One download: bounded, checked, and tried again where that can help."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

from upwell._version import __version__

PAUSE = 1.0
"""Seconds before the second try. It doubles after each, up to a minute."""
LONGEST_WAIT = 300.0
"""A server that asks for a longer wait than this, in seconds, is not waited for."""
_TIMEOUT = (20, 300)  # to connect, and between bytes: HITRAN is silent while it searches
_PASSING = (408, 429, 500, 502, 503, 504)
_BLOCK = 2**16

Check = Callable[[Path, int], None]
"""Takes the saved answer and how many bytes it is short of its declared length. Raises `DownloadError` to refuse it."""


class DownloadError(Exception):
    """Why a download failed. If the server refused, `status` is its code and `wait` the seconds it asked for."""

    def __init__(self, cause: str, *, status: int | None = None, passing: bool = True, wait: float = 0.0) -> None:
        super().__init__(cause)
        self.status, self.passing, self.wait = status, passing, wait


def refuse_cut(_path: Path, missing: int) -> None:
    """The `Check` that an answer has its declared length."""
    if missing:
        raise DownloadError(f"the transfer failed: the answer lacks {missing:,} of the bytes that the server declared")


def _seconds_to_wait(retry_after: str) -> float:
    """From a `Retry-After` header, which holds seconds or a date (RFC 9110, 10.2.3). 0 if it holds neither."""
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after)
    try:
        date = parsedate_to_datetime(retry_after)
        return max((date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0.0)
    except (ValueError, OverflowError):
        return 0.0


def _refusal(response: Any) -> DownloadError:
    status, wait = response.status_code, _seconds_to_wait(response.headers.get("Retry-After", "").strip())
    if wait > LONGEST_WAIT:
        return DownloadError(
            f"the server answered {status}, and asks to wait {wait:,.0f} s", status=status, passing=False
        )
    return DownloadError(f"the server answered {status}", status=status, passing=status in _PASSING, wait=wait)


def _save_body(response: Any, path: Path, limit: int) -> int:
    """Returns the bytes that were declared and did not come."""
    response.raw.enforce_content_length = False  # or the end of a short answer is lost before it can be judged
    with path.open("wb") as file:
        for block in response.iter_content(_BLOCK):
            if file.tell() + len(block) > limit:
                raise DownloadError(f"the answer is over the limit of {limit // 2**20} MiB", passing=False)
            file.write(block)
    return int(response.raw.length_remaining or 0)


def _once(url: str, path: Path, limit: int) -> int:
    import requests

    # On a connection that stayed open, we would wait for declared bytes that never come.
    headers = {"User-Agent": f"upwell/{__version__}", "Connection": "close"}
    try:
        with requests.get(url, headers=headers, timeout=_TIMEOUT, stream=True) as response:
            if not response.ok:
                raise _refusal(response)
            return _save_body(response, path, limit)
    except requests.exceptions.SSLError as error:
        raise DownloadError("no secure connection could be made: check the certificates and the proxy") from error
    except requests.Timeout as error:
        raise DownloadError("the server did not answer in time") from error
    except requests.ConnectionError as error:
        raise DownloadError("the server cannot be reached") from error
    except requests.RequestException as error:
        raise DownloadError(f"the transfer failed ({type(error).__name__})") from error


def download(url: str, path: Path, check: Check = refuse_cut, *, limit: int, retries: int) -> None:
    """Save `url` as `path`, until `check` raises no `DownloadError` over it."""
    for attempt in range(retries + 1):
        try:
            check(path, _once(url, path, limit))
            return
        except DownloadError as error:
            if attempt == retries or not error.passing:
                raise
            time.sleep(max(error.wait, min(PAUSE * 2**attempt, 60)))
