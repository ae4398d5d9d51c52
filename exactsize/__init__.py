"""The exact distribution of an outbreak's final size. Every number says how exact it is."""

from typing import TYPE_CHECKING

from exactsize import _moved
from exactsize._checking.verdict import Cause, Verdict
from exactsize._checking.verify import assert_matches, check_simulator, enumerate_simulator, verify
from exactsize._errors import (
    DataError,
    ExactsizeError,
    ExactsizeWarning,
    Failure,
    ModelError,
    PrecisionError,
    TooLargeError,
)
from exactsize._files.law_file import load_distribution
from exactsize._files.model_file import load_model
from exactsize._finite.at_time import at_time
from exactsize._finite.calendar.laws import end_time, peak, severity
from exactsize._finite.final_size import final_size
from exactsize._finite.generations.course import duration, generation
from exactsize._finite.generations.step import Step, chain_probability, escapees, step
from exactsize._finite.network.risks import Risks, infection_probabilities
from exactsize._finite.triangular.gontcharoff import gontcharoff
from exactsize._fitting.fit import fit, likelihood, log_likelihood
from exactsize._fitting.function import LikelihoodFunction
from exactsize._fitting.result import Fit
from exactsize._law.continuous import ContinuousLaw
from exactsize._law.distribution import Distribution
from exactsize._limits.branching.process import Branching, branching
from exactsize._limits.community.thresholds import ReproductionNumbers, reproduction_numbers
from exactsize._limits.compare import Comparison, compare
from exactsize._limits.coverage import critical_coverage
from exactsize._limits.gaussian import GaussianLimit, attack_rate, gaussian_limit
from exactsize._limits.negative_binomial import negative_binomial_limit
from exactsize._limits.poisson import poisson_limit
from exactsize._models.collective import collective
from exactsize._models.community import community
from exactsize._models.enko import enko
from exactsize._models.greenwood import greenwood
from exactsize._models.model import Model
from exactsize._models.network import network
from exactsize._models.reed_frost import reed_frost
from exactsize._models.sampling import sampling
from exactsize._models.simple_epidemic import simple_epidemic
from exactsize._models.sir import sir
from exactsize._models.sirs import sirs
from exactsize._models.vaccinated import vaccinate
from exactsize._models.variables.continuous import Beta, Exponential, Gamma, LogNormal, Uniform, Weibull
from exactsize._models.variables.discrete import Binomial, Constant, Discrete, Geometric, NegativeBinomial, Poisson
from exactsize._models.variables.variable import RandomVariable
from exactsize._simulation.simulate import simulate, simulate_generations
from exactsize._sweeping.sweep import sweep

__version__ = "0.1.0"

__all__ = [
    "Beta",
    "Binomial",
    "Branching",
    "Cause",
    "Comparison",
    "Constant",
    "ContinuousLaw",
    "DataError",
    "Discrete",
    "Distribution",
    "ExactsizeError",
    "ExactsizeWarning",
    "Exponential",
    "Failure",
    "Fit",
    "Gamma",
    "GaussianLimit",
    "Geometric",
    "LikelihoodFunction",
    "LogNormal",
    "Model",
    "ModelError",
    "NegativeBinomial",
    "Poisson",
    "PrecisionError",
    "RandomVariable",
    "ReproductionNumbers",
    "Risks",
    "Step",
    "TooLargeError",
    "Uniform",
    "Verdict",
    "Weibull",
    "assert_matches",
    "at_time",
    "attack_rate",
    "branching",
    "chain_probability",
    "check_simulator",
    "collective",
    "community",
    "compare",
    "critical_coverage",
    "duration",
    "end_time",
    "enko",
    "enumerate_simulator",
    "escapees",
    "final_size",
    "fit",
    "gaussian_limit",
    "generation",
    "gontcharoff",
    "greenwood",
    "infection_probabilities",
    "likelihood",
    "load_distribution",
    "load_model",
    "log_likelihood",
    "negative_binomial_limit",
    "network",
    "peak",
    "poisson_limit",
    "reed_frost",
    "reproduction_numbers",
    "sampling",
    "severity",
    "simple_epidemic",
    "simulate",
    "simulate_generations",
    "sir",
    "sirs",
    "step",
    "sweep",
    "vaccinate",
    "verify",
]


if TYPE_CHECKING:
    from exactsize import strategies as strategies
else:

    def __getattr__(name: str) -> object:
        """``exactsize.strategies`` loads Hypothesis, so it waits until it is asked for."""
        if name != "strategies":
            raise AttributeError(f"module 'exactsize' has no attribute {name!r}")
        import exactsize.strategies

        return exactsize.strategies


_moved.install()
