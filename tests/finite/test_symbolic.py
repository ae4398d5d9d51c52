import csv
import io
import pickle
from fractions import Fraction as F
from math import factorial, prod

import mpmath
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import exactsize as es
from tests import reference
from tests import strategies as some
from tests.command import run
from tests.reference import exact, possible

p, beta, gamma, t, x, z = sympy.symbols("p beta gamma t x z")
PAIR = {"susceptibles": (2, 1), "infectives": (1, 1)}
TYPES = {"susceptibles": 3, "infectives": (1, 1), "types": ("a", "1 - a")}
WITH_SYMBOLS = [
    es.reed_frost(susceptibles=5, infectives=2, p="a", outside="b"),
    es.reed_frost(susceptibles=3, r0="a"),
    es.reed_frost(susceptibles=3, p="beta(a, b)"),
    es.reed_frost(susceptibles=3, p="uniform(a/2, a)"),
    es.reed_frost(susceptibles=3, p="discrete({a: b, 1: 1 - b})"),
    es.reed_frost(**PAIR, p=[["a", "b"], ["a*b", 0]]),
    es.reed_frost(**TYPES, p=("a", "b")),
    es.sir(susceptibles=4, rate="a", period="exponential(1/b)"),
    es.sir(susceptibles=3, rate="a", period="gamma(2, b)"),
    es.sir(susceptibles=3, rate="a", period="gamma(b, 1)"),
    es.sir(susceptibles=3, rate="a", period="b"),
    es.sir(susceptibles=3, rate="a", period="uniform(1, 1 + b)"),
    es.sir(susceptibles=3, rate="a", period="geometric(b, 1/2)"),
    es.sir(**PAIR, rate=[["a", "b"], [1, "a + b"]]),
    es.sir(**PAIR, rate=[[1, 2], [1, 1]], r0="a"),
    es.sir(**TYPES, rate="b", period=["exponential(1)", 0]),
    es.sampling(susceptibles=4, contacts="poisson(a)"),
    es.sampling(susceptibles=3, contacts="poisson(a)", replace=False),
    es.sampling(susceptibles=3, contacts="negative_binomial(a, b)"),
    es.sampling(susceptibles=3, contacts="binomial(3, a)", replace=False),
    es.collective(susceptibles=2, escape=[1, "1/(1 + a)", "1/(1 + 2*a)"]),
    es.greenwood(susceptibles=4, p="a"),
    es.enko(susceptibles=3, contacts="a"),
    es.simple_epidemic(susceptibles=3, infectives=(1, 2), rates=("a", "b")),
]
inside = some.fractions(F(1, 12), F(11, 12))


def assert_same(law, truth):
    assert set(possible(law)) == set(possible(truth))
    for k, value in possible(truth).items():
        low, high = law.enclosure(k)
        assert abs(low / exact(value) - 1) < 1e-28 > abs(high / exact(value) - 1)


@pytest.mark.parametrize("model", WITH_SYMBOLS, ids=repr)
def test_numbers_put_into_a_formula_give_the_law(model):
    law, names = es.final_size(model), sorted(map(str, model.symbols))
    assert law.arithmetic == "symbolic" and law.at_most(99) == 1

    @given(st.fixed_dictionaries(dict.fromkeys(names, inside)))
    def check(values):
        numeric = law.subs(**values)
        truth = es.final_size(numeric.model)
        assert_same(numeric, truth)
        assert truth.arithmetic != "exact" or numeric == truth

    check()
    values = dict(zip(names, (F(2, 7), F(3, 5)), strict=False))
    for k, value in es.final_size(law.subs(values).model, digits=40).items():  # the printed form is the same function
        assert abs(law[k].subs(values).evalf(40) - sympy.Float(value, 45)) < 1e-33


@given(some.models())
def test_rational_models_give_rational_formulas(model):
    law = es.final_size(model, arithmetic="symbolic")
    assert {k: F(value.p, value.q) for k, value in possible(law).items()} == reference.final_size(model)


@given(some.models(rational=False, layout=["one"]).filter(lambda model: model.susceptibles < 5))
def test_closed_forms_equal_the_certified_law(model):
    law = es.final_size(model, arithmetic="symbolic")
    for k, value in es.final_size(model, digits=20).items():
        assert abs(law[k].evalf(25, maxn=500) - sympy.Float(value, 30)) < 1e-19


def test_formulas_come_as_a_paper_would_print_them():
    assert list(es.final_size(es.reed_frost(susceptibles=2, p="p")).values()) == [
        (1 - p) ** 2,
        2 * p * (1 - p) ** 2,
        p**2 * (3 - 2 * p),
    ]
    markov = es.final_size(es.sir(susceptibles=2, rate="beta", period="exponential(mean=1/gamma)"))
    assert markov[1] == 2 * beta * gamma**2 / ((beta + gamma) ** 2 * (2 * beta + gamma))
    closed = es.final_size(es.sir(susceptibles=1, rate="1/10", period=1), arithmetic="symbolic")
    assert list(closed.values()) == [sympy.exp(F(-1, 10)), 1 - sympy.exp(F(-1, 10))]


def test_a_long_formula_keeps_its_factors():
    law = es.final_size(es.reed_frost(susceptibles=25, p="p"))
    assert {p**20, (1 - p) ** 105} < set(law[20].args)
    assert law[25].subs(p, F(1, 7)) == es.final_size(es.reed_frost(susceptibles=25, p="1/7"))[25]


@pytest.mark.parametrize("escape", ["q", sympy.Function("q"), lambda k: sympy.Function("q")(k)])
def test_a_wholly_general_q(escape):
    q, law = sympy.Function("q"), es.final_size(es.collective(susceptibles=2, escape=escape))
    assert (law[0], law[1]) == (q(2), 2 * q(1) * (q(1) - q(2)))
    assert list(law.subs({q(1): "1/2", "q(2)": "1/3"}).values()) == [F(1, 3), F(1, 6), F(1, 2)]


def test_moments_pgf_and_marginals():
    law = es.final_size(es.reed_frost(susceptibles=2, p=p))
    mean = 2 * p + 2 * p**2 - 2 * p**3
    assert sympy.expand(law.mean()) == mean == sympy.expand(law.pgf(z).diff(z).subs(z, 1))
    assert sympy.expand(law.var() - law[1] - 4 * law[2] + mean**2) == 0 and law.pgf(1) == 1 and law[9] == 0
    assert law.sf(1) == law[2] and law.logpmf(0) == sympy.log(law[0])
    halves = es.final_size(es.reed_frost(susceptibles=(1, 1), infectives=(1, 0), p=p))
    assert halves.total() == law and sympy.expand(halves.marginal(0)[1] - mean / 2) == 0
    assert es.final_size(es.reed_frost(susceptibles=1, p="1/3")).pgf("z") == (z + 2) / 3


def test_partial_substitution():
    law = es.final_size(es.sir(susceptibles=2, rate="beta", period="exponential(1/gamma)"))
    assert law.subs(gamma=1) == es.final_size(es.sir(susceptibles=2, rate="beta"))
    assert es.final_size(es.reed_frost(susceptibles=1, p="p")).subs(p="1 - exp(-t)")[0] == sympy.exp(-t)


@pytest.mark.parametrize(
    "symbol", [sympy.Symbol("beta", positive=True), sympy.Symbol(r"\beta_{1}"), sympy.Symbol("nan"), sympy.Symbol("S")]
)
def test_the_users_symbols_come_back_and_are_saved(symbol, tmp_path):
    law = es.final_size(es.sir(susceptibles=3, rate=symbol, period=es.Gamma("3/2", 1)))
    assert law[1].free_symbols == {symbol}
    law.save(tmp_path / "law.json")
    for copy in (es.load_distribution(tmp_path / "law.json"), pickle.loads(pickle.dumps(law))):
        assert copy == law and copy.model == law.model and copy.subs({symbol: 2}) == law.subs({symbol: 2})


@pytest.mark.parametrize("model", WITH_SYMBOLS, ids=repr)
def test_formulas_save_and_print(model, tmp_path):
    law = es.final_size(model)
    law.save(tmp_path / "law.json")
    assert es.load_distribution(tmp_path / "law.json") == law
    assert "symbolic" in str(law) and "$" in law.to_latex() and r"\(" in law._repr_html_()


def test_the_command_line():
    command = "final-size reed-frost --susceptibles 2 --p p"
    assert r"1 & $2 p \left(1 - p\right)^{2}$ \\" in run(command + " --format latex").stdout
    assert list(csv.reader(io.StringIO(run(command + " --format csv").stdout)))[2] == ["1", "2*p*(1 - p)**2"]
    assert "in place of the symbol p" in run(command + " --plot never.png", code=2).stderr


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda law: law.subs(q=1), "unknown symbol 'q'"),
        (lambda law: law.subs(p=2), "p must be a probability"),
        (lambda law: law.quantile(0.5), "symbol p"),
        (lambda law: law.to_numpy(), "symbol p"),
        (lambda law: law.enclosure(0), "symbol p"),
        (lambda law: es.final_size(law.model, arithmetic="exact"), "symbol p"),
    ],
)
def test_a_symbol_where_a_number_is_needed(misuse, message):
    with pytest.raises(es.ModelError, match=message):
        misuse(es.final_size(es.reed_frost(susceptibles=2, p="p")))


@pytest.mark.parametrize(
    "model",
    [
        es.reed_frost(susceptibles=1000, p="p"),
        es.reed_frost(susceptibles=10**9, p="p"),
        es.sir(susceptibles=250, rate="beta"),
        es.sir(susceptibles=3, infectives=10**9, rate="beta"),
        es.sir(susceptibles=(9, 9), infectives=(1, 1), rate=[["a", "b"], ["c", "d"]]),
        es.collective(susceptibles=45, escape="q"),
        es.sampling(susceptibles=3, contacts="binomial(1000000000, p)"),
        es.greenwood(susceptibles=2000, p="p"),
        es.simple_epidemic(susceptibles=500, rates=("a", "b", "c")),
    ],
    ids=range(9),
)
def test_a_formula_too_large_is_refused(model):
    with pytest.raises(es.TooLargeError):
        es.final_size(model)


def test_quadrature_has_no_formula():
    with pytest.raises(es.PrecisionError, match="no closed form"):
        es.final_size(es.sir(susceptibles=2, rate="beta", period=es.LogNormal(1, 1)))


class TestGontcharoff:
    @given(st.lists(some.fractions(-2, 2), min_size=1, max_size=6))
    def test_interpolation_conditions(self, nodes):
        polynomial = sympy.Poly(es.gontcharoff(len(nodes), x, nodes), x)
        assert [polynomial.diff((x, j)).eval(node) for j, node in enumerate(nodes)] == [0] * len(nodes)
        assert polynomial.diff((x, len(nodes))) == 1

    @given(st.integers(1, 12), some.fractions(-2, 2), some.fractions(-2, 2), some.fractions(-2, 2))
    def test_equally_spaced_nodes_give_abel_polynomials(self, k, point, start, gap):
        abel = (point - start) * (point - start - k * gap) ** (k - 1) / factorial(k)
        assert es.gontcharoff(k, point, lambda i: start + i * gap) == abel

    def test_abel_in_symbols_and_in_digits(self):
        assert sympy.expand(es.gontcharoff(5, "x", [i * t for i in range(5)]) - x * (x - 5 * t) ** 4 / 120) == 0
        value = es.gontcharoff(40, -1, lambda i: f"{i}*exp(-1)", digits=40)
        with mpmath.workdps(60):
            assert abs(value / (-((-1 - 40 / mpmath.e) ** 39) / factorial(40)) - 1) < 1e-40
        assert es.gontcharoff(3, "exp(1)", ["exp(1)", 1, 2]) == 0 and es.gontcharoff(0, 5, []) == 1

    @given(some.lists(some.lists(some.lists(some.fractions(-1, 1), 2), 2), 3))
    def test_multivariate_interpolation_conditions(self, nodes):
        polynomial = sympy.Poly(es.gontcharoff((2, 1), (x, z), nodes), x, z)
        for i, j in reference.box((2, 1)):
            value = polynomial.diff((x, i), (z, j))(*nodes[i][j])
            assert value == ((i, j) == (2, 1))

    @given(some.models(layout=["one"]))
    def test_they_give_the_factorial_moments_of_the_survivors(self, model):
        """Picard and Lefèvre: E z**S is the sum of n!/(n - k)! g(k) q(k)**(n - k) G_k(z | q)."""
        n, m = model.susceptibles, model.infectives
        q = [reference.escape(model, 0, (k,)) for k in range(n + 1)]
        weights = (prod(range(n - k + 1, n + 1)) * (1 - model.outside) ** k * q[k] ** (n + m - k) for k in range(n + 1))
        pgf = sum(weight * es.gontcharoff(k, 3, q) for k, weight in enumerate(weights))
        assert pgf == sum(chance * 3 ** (n - v) for v, chance in es.final_size(model).items())

    def test_missing_nodes(self):
        with pytest.raises(es.ModelError, match="2 is missing"):
            es.gontcharoff(3, 1, [0, 1])
