"""What scenarios of one shape have in common, as the draws of a scenario in doubt do."""

from collections.abc import Callable, Hashable

from simwds.exact.figures import Built, Lazy


class Shared:
    """Keeps what was built for the latest shape alone, so it does not grow with the draws."""

    def __init__(self) -> None:
        self._shape: Hashable = None
        self._values: dict[Hashable, Lazy] = {}

    def turn_to(self, shape: Hashable) -> None:
        if shape != self._shape:
            self._shape, self._values = shape, {}

    def lazy(self, name: Hashable, build: Callable[[], Built]) -> Lazy[Built]:
        """The first `build` that is given under a name stands for all later ones."""
        return self._values.setdefault(name, Lazy(build))
