"""Pickles for built decoders."""

import pickle
from typing import Any


class OwnsItsArrays:
    """Ray and joblib would deliver its arrays read-only, and kernels write to them without looking."""

    def __getstate__(self) -> bytes:
        return pickle.dumps(self.__dict__, 4)

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(pickle.loads(state))

    def __copy__(self) -> Any:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin
