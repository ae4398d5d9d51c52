"""`final_size`, and the solver of each kind of model."""

from collections.abc import Callable
from dataclasses import replace

from exactsize._arithmetic import parameters
from exactsize._errors import ModelError
from exactsize._finite import collective, vaccinated
from exactsize._finite.calendar import reinfection
from exactsize._finite.community import laws as community
from exactsize._finite.generations import course
from exactsize._finite.network import laws as network
from exactsize._finite.simple_epidemic import laws as simple_epidemic
from exactsize._law.distribution import Distribution
from exactsize._law.meaning import Meaning
from exactsize._models.community import Community
from exactsize._models.model import ChainBinomialModel, CollectiveModel, Model, check_model, for_kind
from exactsize._models.network import Network
from exactsize._models.simple_epidemic import SimpleEpidemic
from exactsize._models.sirs import Sirs
from exactsize._models.vaccinated import Vaccinated
from exactsize._planning.budget import Plan, Request
from exactsize._planning.progress import Progress
from exactsize._types import Arithmetic

# Each takes the model, the law's meaning and the request; and, if the model is not bounded, where to cut the law.
SOLVERS: dict[type[Model], Callable[..., Plan[Distribution]]] = {
    CollectiveModel: collective.plan_final_size,
    ChainBinomialModel: course.plan_final_size,
    Vaccinated: vaccinated.plan_final_size,
    Sirs: reinfection.plan_final_size,
    Community: community.plan_final_size,
    Network: network.plan_final_size,
    SimpleEpidemic: simple_epidemic.plan_final_size,
}


def final_size(
    model: Model,
    *,
    generations: int | None = None,
    up_to: int | None = None,
    arithmetic: Arithmetic = "auto",
    digits: int | None = None,
    limit: float = 1,
    progress: Progress = None,
) -> Distribution:
    """The law of the number of susceptibles who are ever infected, by group or by type.

    Args:
        model: As a constructor or `load_model` returns it.
        generations: Count only the cases of this many generations after the initial infectives.
        up_to: For a model in which people can be infected again, the total at which its law is cut.
        arithmetic: "symbolic", "exact", "certified" or "float". "auto" takes the most exact that needs about a second.
        digits: How many to certify; 30 by default.
        limit: Allow this many times the usual 5 minutes and 2 GB of work.
        progress: True for a bar, or a function of the share that is done.

    >>> import exactsize as es
    >>> law = final_size(es.sir(susceptibles=2, rate="1/4"))
    >>> [str(p) for p in law.values()], sum(law.values())
    (['2/3', '16/75', '3/25'], Fraction(1, 1))
    """
    request = Request.read(arithmetic, digits, limit, progress)
    last = None if generations is None else parameters.count(generations, "generations")
    return request.run(plan_final_size(check_model(model), request, last, up_to), "Final size")


def plan_final_size(
    model: Model, request: Request, last: int | None = None, up_to: int | None = None
) -> Plan[Distribution]:
    """Of the cases up to generation ``last``, or of them all."""
    if up_to is not None and model.is_bounded:
        raise ModelError("up_to goes with a model in which people can be infected again; this law lists every outcome")
    meaning = Meaning("Final size", "cases", model.groups, model.population.infectives, recipe=(("final_size",),))
    request = replace(request, instead=model.at_any_size)
    if last is not None:
        meaning = replace(meaning, title=f"Cases up to generation {last}", recipe=(("final_size", last),))
        if last < sum(model.population.susceptibles) or not model.has_generations:
            return course.plan(model, last, lambda laws: laws.so_far(last, meaning), request, keep_types=True)
    cut = [] if model.is_bounded else [None if up_to is None else parameters.count(up_to, "up_to")]
    return for_kind(SOLVERS, model)(model, meaning, request, *cut)
