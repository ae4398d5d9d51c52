"""The four ways to check a simulator. NumPy and SciPy load when they are called."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from exactsize._arithmetic import checked, parameters
from exactsize._arithmetic.expression import symbols_of
from exactsize._errors import DataError, ModelError, quoted
from exactsize._law.distribution import Distribution
from exactsize._models.keywords import read_flag
from exactsize._planning.budget import Cost, Request, need_numbers, rough
from exactsize._planning.progress import Progress, reporting, silent
from exactsize._simulation.simulate import read_seed

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from exactsize._checking.verdict import Verdict

_DIAGNOSIS_RUNS = 20_000


def verify(
    samples: Any,
    model: Any,
    alpha: float = 0.001,
    *,
    runs: int | None = None,
    seed: Any = 0,
    executor: Executor | None = None,
    limit: float = 1,
    progress: Progress = None,
    includes_infectives: bool = False,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Verdict:
    """Test a sample against a model's final size, or against any law. A right one fails with probability under alpha.

    ``samples`` is an array, a list, ``{outcome: count}``, a DataFrame, the path of a table, or ``simulator(rng)``,
    which is then run ``runs`` times (20,000). The result of `enumerate_simulator` is compared, not tested.

    >>> import exactsize as es
    >>> model = es.reed_frost(susceptibles=2, p="1/10")
    >>> verify({0: 810, 1: 162, 2: 28}, model).passed
    True
    >>> verify({1: 810, 2: 162, 3: 28}, model).causes[0].name
    'includes-infectives'
    """
    from exactsize._checking import sample
    from exactsize._checking.reference import Reference
    from exactsize._checking.verdict import Proof, Verdict
    from exactsize._files.tables.table import Form

    level, request = _read_alpha(alpha), Request.read(limit=limit)
    if runs is not None and not callable(samples):
        raise ModelError("runs goes with a simulator; a sample has its own size")
    count, root = _read_runs(20_000 if runs is None else runs, request), read_seed(seed)
    reference = Reference.of(model, request.limit)
    meaning = reference.law._meaning
    if (is_shifted := read_flag(includes_infectives, "includes_infectives")) and meaning.infectives is None:
        raise ModelError(f"includes_infectives goes with a final size, not with this law: {meaning.title}")
    if isinstance(samples, Distribution):
        if samples._meaning.width != meaning.width:
            raise DataError(f"the laws have {samples._meaning.width} and {meaning.width} counts to an outcome")
        return Proof(samples, reference.law.including_infectives() if is_shifted else reference.law)  # type: ignore[return-value]
    if callable(samples):
        with reporting(progress, "Running the simulator") as report:
            found = sample.draw(samples, meaning.width, count, [root], executor, report)
    else:
        found = sample.read(samples, meaning, Form(sheet, encoding, decimal, columns))
    return Verdict.of(reference, found.less(meaning.infectives) if is_shifted and meaning.infectives else found, level)


def assert_matches(samples: Any, model: Any, alpha: float = 0.001, **keywords: Any) -> Verdict:
    """`verify`, for a test suite: a rejection raises AssertionError with its diagnosis, and too few runs warn.

    >>> import exactsize as es
    >>> verdict = assert_matches(lambda rng: rng.binomial(1, 0.5), es.sir(susceptibles=1, rate=1), runs=2000)
    """
    __tracebackhide__ = True
    verdict = verify(samples, model, alpha, **keywords)
    if not verdict.passed:
        raise AssertionError(str(verdict))
    if not verdict.conclusive:
        warnings.warn(str(verdict), stacklevel=2)
    return verdict


def enumerate_simulator(
    simulator: Callable[[Any], Any], *, remainder: Any = 1e-12, limit: float = 1, progress: Progress = None
) -> Distribution:
    """The exact law of ``simulator(rng)``, found by walking every branch of its discrete draws.

    A walk that is long or endless stops once the mass not yet followed is under ``remainder``. The law is then
    ``"partial"``, and ``law.remainder`` is that mass.

    >>> enumerate_simulator(lambda rng: rng.binomial(2, 0.1) + (rng.random() < 0.5))[3]
    Fraction(1, 200)
    """
    from exactsize._checking.enumeration.walk import walk

    _need_callable(simulator)
    left = parameters.probability(remainder, "remainder")
    need_numbers(symbols_of(left))
    with reporting(progress, "Enumeration") as report:
        return walk(simulator, checked.to_float(left), Request.read(limit=limit).limit, report)


def check_simulator(
    simulate: Callable[[Any, Any], Any],
    models: Any,
    alpha: float = 0.001,
    *,
    examples: int = 40,
    runs: int = 2_000,
    seed: Any = 0,
    executor: Executor | None = None,
) -> None:
    """Test ``simulate(model, rng)`` on ``examples`` models from a Hypothesis strategy, with ``runs`` runs of each.

    A right simulator fails with probability under alpha over the whole search. A faulty one raises AssertionError,
    whose ``model`` is the smallest found to fail and whose ``verdict`` says why.
    """
    __tracebackhide__ = True
    from random import Random

    import hypothesis

    from exactsize._checking import sample
    from exactsize._checking.reference import Reference
    from exactsize._checking.verdict import Verdict

    _need_callable(simulate)
    if not isinstance(models, hypothesis.strategies.SearchStrategy):
        raise ModelError(f"models must be a strategy, such as strategies.sir_models(); got {quoted(models)}")
    most, count, root = parameters.count(examples, "examples", least=1), _read_runs(runs, Request()), read_seed(seed)
    level = _read_alpha(alpha) / most
    verdicts: dict[Any, Verdict] = {}

    def test(model: Any, count: int) -> Verdict:
        reference = Reference.of(model, 1)
        try:
            drawn = sample.draw(
                partial(simulate, model), len(model.groups), count, [root, len(verdicts)], executor, silent
            )
        except Exception as error:
            error.add_note(f"The model was {model!r}.")
            raise
        return Verdict.of(reference, drawn, level)

    def fails(model: Any) -> bool:
        if model not in verdicts:
            if len(verdicts) >= most and all(verdicts.values()):  # alpha is spent, but for shrinking a failure
                return False
            verdicts[model] = test(model, count)
        return not verdicts[model]

    phases = (hypothesis.Phase.generate, hypothesis.Phase.shrink)
    settings = hypothesis.settings(
        max_examples=2 * most, database=None, deadline=None, phases=phases, derandomize=False
    )
    try:
        smallest = hypothesis.find(models, fails, settings=settings, random=Random(root))
    except hypothesis.errors.NoSuchExample:
        return
    fuller = test(smallest, max(count, _DIAGNOSIS_RUNS))
    verdict = verdicts[smallest] if fuller else fuller
    failure = AssertionError(f"The smallest failing model is {smallest!r}.\n{verdict}")
    vars(failure).update(model=smallest, verdict=verdict)
    raise failure


def _read_alpha(alpha: Any) -> float:
    level = parameters.probability(alpha, "alpha")
    need_numbers(symbols_of(level))
    if not 1e-12 <= checked.to_float(level) < 1:
        raise ModelError(f"alpha must be from 1e-12 to just under 1; got {checked.readable(level)}")
    return checked.to_float(level)


def _read_runs(runs: Any, request: Request) -> int:
    count = parameters.count(runs, "runs", least=1)
    request.allow(Cost(2e-5 * rough(count)), "even seeding so many runs", "fewer runs")
    return count


def _need_callable(simulator: Any) -> None:
    if not callable(simulator):
        raise ModelError(f"the simulator must be a function; got {quoted(simulator)}")
