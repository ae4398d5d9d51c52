"""The names of what public functions take and return. Each resolves without loading the library behind it."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import IO, TYPE_CHECKING, Any, Literal, NewType, Protocol, SupportsFloat, SupportsIndex, TypeAlias

from exactsize._arithmetic.expression import Expression

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[Any]
    Generator: TypeAlias = np.random.Generator
    SeedSequence: TypeAlias = np.random.SeedSequence
else:
    Array, Axes, Figure, Generator, SeedSequence = (
        NewType(name, object) for name in ("Array", "Axes", "Figure", "Generator", "SeedSequence")
    )


class ArrayLike(Protocol):
    """A NumPy array, or a pandas Series or DataFrame."""

    def __array__(self) -> Any: ...


class Executor(Protocol):
    """A ``concurrent.futures.Executor``, or a Dask client."""

    def submit(self, function: Any, /, *arguments: Any) -> Any: ...


Arithmetic: TypeAlias = Literal["auto", "symbolic", "exact", "certified", "float"] | str
Real: TypeAlias = SupportsFloat | str | Expression  # a number of any library, a SymPy expression, or text such as "1/5"
Reals: TypeAlias = Real | Sequence[Real] | ArrayLike  # one value, or one per group or type
RealMatrix: TypeAlias = Real | Sequence[Reals] | ArrayLike
Whole: TypeAlias = SupportsIndex | str
Wholes: TypeAlias = Whole | Sequence[Whole] | ArrayLike
Names: TypeAlias = Sequence[str | int] | str | ArrayLike
Colour: TypeAlias = str | tuple[float, ...]
Seed: TypeAlias = int | Generator | SeedSequence | None
FilePath: TypeAlias = str | PathLike[str]
TableSource: TypeAlias = FilePath | IO[str] | IO[bytes] | ArrayLike | Mapping[Any, Any] | Sequence[Mapping[Any, Any]]
