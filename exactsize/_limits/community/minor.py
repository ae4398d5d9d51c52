"""A minor outbreak among households: the law of its cases in all, which the branching process gives."""

from flint import arb

from exactsize._arithmetic.fields import BALLS
from exactsize._arithmetic.precision import precision
from exactsize._arithmetic.series import Series, SeriesField
from exactsize._models.community import Community
from exactsize._planning.budget import Cost

_BITS = 128  # ample for values that end as floats, with two more for each term


def cost(model: Community, up_to: int) -> Cost:
    each = model.homes.cost(_BITS + 2 * up_to, up_to + 1)
    return each + each


def masses(model: Community, up_to: int) -> list[arb]:
    """Of 0 to ``up_to`` cases. With z for each case, a later household's line has the pgf ``psi = z H(z, psi)``."""
    homes, field = model.homes, SeriesField(BALLS, 1, max(up_to, 1))
    with precision(_BITS + 2 * up_to), homes.guarded(field):
        line = Series(field, arb(0), lambda d: field.coefficient(later, (d - 1,)))
        tilt, mark = (1 - line) * BALLS.number(homes.infecting_rate), field.variable(0)
        later = homes.transform(field, homes.primary, tilt, mark)
        initial = later if homes.primary == homes.founder else homes.transform(field, homes.founder, tilt, mark)
        line.terms(field.degree)  # in order, so that the recursion stays shallow
        pgf = field.power(initial, model.infectives)
        return [field.coefficient(pgf, (k,)) for k in range(up_to + 1)]
