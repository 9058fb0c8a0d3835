"""Keeps recent results, since a month's valuations of a scheme differ from each other in only an assumption or two."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

Result = TypeVar("Result")
Array = TypeVar("Array", bound=NDArray[Any])


class Kept(Generic[Result]):
    """The latest results of one calculation. Each is under a key, which must cover all that can change the result."""

    def __init__(self, most: int) -> None:
        """Once there are `most` results, each new one replaces the oldest."""
        self._most = most
        self._results: OrderedDict[Hashable, Result] = OrderedDict()

    def get(self, key: Hashable, work_out: Callable[[], Result]) -> Result:
        """The result that is kept under the key. If there is none, `work_out` is called to give it."""
        result = self._results.get(key)
        if result is None:
            result = self._results[key] = work_out()
            if len(self._results) > self._most:
                self._results.popitem(last=False)
        return result


def locked(array: Array) -> Array:
    """Makes an array read-only and returns it, so that no valuation can change what it shares with the others."""
    array.setflags(write=False)
    return array
