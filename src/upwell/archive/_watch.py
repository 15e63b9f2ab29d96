"""Watching a user's cluster: whether its scheduler and workers can run upwell, and whether it has workers at all."""

import pkgutil
import time
import warnings
from typing import Any

from upwell._version import __version__
from upwell.errors import UpwellError, UpwellWarning

INTERVAL = 0.5
"""Seconds between two looks at the cluster."""
PATIENCE = 5.0
"""Seconds without a worker before that is told: one that died may be on its way back."""

# The standard library resolves this, so that a machine without upwell can still be asked.
_VERSION = "upwell.archive._work:__version__"


def _refuse_unless_fit(who: str, answer: object) -> None:
    if isinstance(answer, Exception):
        cause = " ".join(str(answer).split())
        raise UpwellError(f"{who} cannot import upwell ({cause}): install version {__version__} there, with [archive]")
    if answer != __version__:
        raise UpwellError(f"{who} has upwell {answer}, and this machine has {__version__}: install the same version")


class Watch:
    """Looks at a cluster from time to time. Each worker is asked once for its version."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._fit: set[str] = set()
        self._deserted_since: float | None = None
        self._told = False

    def begin(self) -> None:
        """Check the scheduler, and wait for a worker that is fit."""
        try:
            answer = self._client.run_on_scheduler(pkgutil.resolve_name, _VERSION)
        except (ImportError, AttributeError) as error:
            answer = error
        _refuse_unless_fit(f"the Dask scheduler at {self._client.scheduler.address}", answer)
        if not self._client.nthreads():
            self._tell("the scheduler has no workers yet: waiting for one")
        while not self.look():
            time.sleep(INTERVAL)

    def _tell(self, message: str) -> None:
        if not self._told:
            warnings.warn(message, UpwellWarning, stacklevel=5)
        self._told = True

    def look(self) -> bool:
        """Whether there is a worker. One that is not fit is an error, and the loss of the last one is a warning."""
        workers = set(self._client.nthreads())
        if new := sorted(workers - self._fit):
            answers = self._client.run(pkgutil.resolve_name, _VERSION, workers=new, on_error="return")
            for address, answer in answers.items():
                has_left = isinstance(answer, OSError)
                if not has_left:
                    _refuse_unless_fit(f"the Dask worker at {address}", answer)
                    self._fit.add(address)
        if workers & self._fit:
            self._deserted_since, self._told = None, False
            return True
        self._deserted_since = self._deserted_since or time.monotonic()
        if time.monotonic() - self._deserted_since >= PATIENCE:
            self._tell("the scheduler has lost its last worker: waiting for another")
        return False
