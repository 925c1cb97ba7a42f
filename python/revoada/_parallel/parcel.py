"""Sending functions, lambdas included, to any executor."""

import functools
import pickle
import uuid
from typing import Any, Generic, TypeVar

Content = TypeVar("Content")


class Parcel(Generic[Content]):
    """Pickled only if it leaves the process, and then once; each worker opens it once."""

    def __init__(self, content: Content) -> None:
        self.content = content

    @functools.cached_property
    def _wrapped(self) -> tuple[str, bytes]:
        import cloudpickle

        try:
            return uuid.uuid4().hex, cloudpickle.dumps(self.content)
        except Exception as error:
            raise TypeError(
                f"the function or its data cannot be sent to another process ({error}); "
                "use a concurrent.futures.ThreadPoolExecutor instead"
            ) from error

    def sendable(self) -> bool:
        try:
            return bool(self._wrapped)
        except TypeError:
            return False

    def __reduce__(self) -> Any:
        return _open, self._wrapped


# The label keeps an equal parcel of a later run from getting this one's used content.
@functools.lru_cache(maxsize=16)
def _open(label: str, wrapped: bytes) -> Parcel[Any]:
    return Parcel(pickle.loads(wrapped))
