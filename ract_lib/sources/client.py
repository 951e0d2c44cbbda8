"""HTTP with timeouts, a limit on size, bounded back-off and errors that say what happened."""

import functools
import io
import threading
import time
from collections.abc import Callable
from typing import Any, Self, TypeVar

import httpx
import tenacity

from ract_lib.config.services import Services
from ract_lib.errors import ServiceError
from ract_lib.sources.progress import plain, say
from ract_lib.version import __version__

# Decompressed. A STAR file has 4 MB, and no listing has more than 10.
MAX_REPLY_BYTES = 200_000_000
_MAX_WAIT_SECONDS = 60
_SUCCESS = (200, 203)
_PASSING_REFUSALS = (408, 429)
_LOOPBACK = ("localhost", "127.0.0.1", "::1")

T = TypeVar("T")

# Loading the certificates takes longer than many a request.
_ssl_context = functools.cache(httpx.create_ssl_context)


class TryAgain(Exception):
    """A failure that may not recur, such as an overloaded server or a garbled reply."""

    def __init__(self, cause: str, wait_seconds: float = 0):
        super().__init__(cause)
        self.wait_seconds = wait_seconds


class Refused(ServiceError):
    """A reply that asking again would not change."""

    def __init__(self, cause: str, url: str, status: int):
        super().__init__(cause, url)
        self.status = status


class _Buffer(threading.local):
    """One per thread, reused: fresh memory for every file can double a download's CPU time."""

    def __init__(self) -> None:
        self.stream = io.BytesIO()


class Client:
    """One service's connections. Threads may share it."""

    def __init__(self, base_url: str, services: Services, pause_seconds: float = 0):
        self._base_url = base_url
        self._services = services
        self._pause_seconds = pause_seconds
        self._cancelled = threading.Event()
        self._buffer = _Buffer()
        self._http = httpx.Client(
            timeout=services.timeout_seconds,
            verify=_ssl_context(),
            follow_redirects=True,
            headers={"User-Agent": f"ract/{__version__}"},
            # A site's proxy could not reach a server on this machine.
            trust_env=httpx.URL(base_url).host not in _LOOPBACK,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def cancel(self) -> None:
        """Make the requests of other threads give up instead of retrying."""
        self._cancelled.set()

    def request(
        self, path: str, parse: Callable[[bytes], T], json: Any = None, patient: bool = True
    ) -> T:
        """GET `path`, or POST `json` to it, until `parse` takes the body without `TryAgain`.

        A caller that has the cache to fall back on is not `patient`, and retries once at most.
        """
        url = self._base_url + path
        tries = 1 + (self._services.retries if patient else min(self._services.retries, 1))

        def announce(state: tenacity.RetryCallState) -> None:
            say(f"{url}: {_failure(state)}; trying again in {state.upcoming_sleep:.0f} s")

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(TryAgain),
            stop=tenacity.stop_after_attempt(tries) | tenacity.stop_when_event_set(self._cancelled),
            wait=self._wait,
            sleep=tenacity.sleep_using_event(self._cancelled),
            before_sleep=announce,
            reraise=True,
        )
        try:
            return retrying(lambda: parse(self._body(url, json)))
        except TryAgain as failure:
            count = "1 try" if tries == 1 else f"{tries} tries"
            raise ServiceError(f"{failure} (gave up after {count})", url) from None

    def _wait(self, state: tenacity.RetryCallState) -> float:
        first = self._services.retry_wait_seconds
        backoff = tenacity.wait_exponential(first) + tenacity.wait_random(0, first / 2)
        return min(max(backoff(state), _failure(state).wait_seconds), _MAX_WAIT_SECONDS)

    def _body(self, url: str, json: Any) -> bytes:
        time.sleep(self._pause_seconds)
        received = self._buffer.stream
        received.seek(0)
        try:
            with self._http.stream("GET" if json is None else "POST", url, json=json) as reply:
                for chunk in reply.iter_bytes():
                    received.write(chunk)
                    if received.tell() > MAX_REPLY_BYTES:
                        raise ServiceError(f"the reply is over {MAX_REPLY_BYTES:,} bytes", url)
                    if self._cancelled.is_set():
                        raise TryAgain("cancelled")
        except httpx.TimeoutException:
            raise TryAgain(f"no answer for {self._services.timeout_seconds:g} s") from None
        except (httpx.ConnectError, httpx.ProxyError) as error:
            raise TryAgain(f"cannot connect ({plain(error)})") from None
        except httpx.RequestError as error:
            raise TryAgain(f"the reply broke off ({plain(error)})") from None
        received.truncate()
        body = received.getvalue()
        _check_status(reply, body, url)
        return body


def _check_status(reply: httpx.Response, body: bytes, url: str) -> None:
    status = reply.status_code
    if status in _SUCCESS:
        return
    cause = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}"
    if (detail := plain(body[:1000].decode(errors="replace"))) and not detail.startswith("<"):
        cause += f" {detail}"
    if status in _PASSING_REFUSALS or reply.is_server_error:
        asked = reply.headers.get("Retry-After", "")
        raise TryAgain(cause, float(asked) if asked.isdecimal() else 0)
    raise Refused(cause, url, status)


def _failure(state: tenacity.RetryCallState) -> TryAgain:
    failure = state.outcome and state.outcome.exception()
    assert isinstance(failure, TryAgain)
    return failure
