import os
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from multiprocessing import get_context

import pytest

import exactsize as es
from tests.simulators import chain_binomial

MODELS = [es.sir(susceptibles=n, rate=1) for n in range(12)]
NOBODY = [Fraction(1, n + 1) for n in range(12)]


def nobody(model):
    return es.final_size(model)[0]


def dies_at_three(model):
    if model.susceptibles == 3:
        os._exit(1)
    return nobody(model)


def all_but(results, position):
    assert isinstance(results[position], es.Failure) and results[position].model == MODELS[position]
    return results[:position] + results[position + 1 :] == NOBODY[:position] + NOBODY[position + 1 :]


def test_results_are_in_order_wherever_they_run():
    shares = []
    assert es.sweep(iter(MODELS * 30), lambda model: nobody(model), workers=2, progress=shares.append) == NOBODY * 30
    assert shares == sorted(shares) and shares[-1] == 1 and len(shares) > 10
    with ThreadPoolExecutor(2) as threads:
        assert es.sweep(MODELS, nobody, threads) == es.sweep(MODELS, nobody, workers=1) == NOBODY
    assert es.sweep([], nobody) == []


def test_the_result_of_each_of_our_functions_comes_back():
    model = es.sir(susceptibles=8, r0=3)
    functions = [es.final_size, es.duration, es.step, es.branching, es.gaussian_limit, es.attack_rate, es.compare]
    functions += [es.poisson_limit, partial(es.final_size, digits=40), partial(es.verify, {0: 30, 8: 20})]
    assert es.sweep(functions, lambda function: function(model), workers=2) == [
        function(model) for function in functions
    ]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failure_is_reported_with_its_model(workers):
    huge = es.sir(susceptibles=10**9, rate=1)
    small, failure = es.sweep([MODELS[1], huge], es.final_size, workers=workers, digits=40)
    assert small.digits == 40 and failure.model == huge and isinstance(failure.error, es.TooLargeError)
    assert "susceptibles=1000000000" in str(failure)


def test_a_result_that_cannot_come_back():
    assert all_but(es.sweep(MODELS, lambda x: threading.Lock() if x.susceptibles == 5 else nobody(x), workers=2), 5)


def test_a_worker_that_dies_costs_one_result():
    assert all_but(es.sweep(MODELS, dies_at_three, workers=2), 3)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert all_but(es.sweep(MODELS, dies_at_three, pool), 3)


@pytest.mark.parametrize(
    "arguments", [(MODELS[0], nobody), (MODELS, "final_size"), (MODELS, nobody, 2), (es.final_size, MODELS)]
)
def test_bad_calls(arguments):
    with pytest.raises(es.ModelError):
        es.sweep(*arguments)


def dies_once(marker, calls, work, argument):
    """The worker that first gets through so many calls is killed."""
    with open(marker.with_suffix(f".{os.getpid()}"), "a") as log:
        is_due = log.tell() >= calls
        log.write(".")
    if is_due and not marker.exists():
        marker.touch()
        os._exit(1)
    return work(argument)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_dask_with_a_worker_killed_part_way(tmp_path):
    distributed = pytest.importorskip("distributed")
    model, simulator = es.reed_frost(susceptibles=9, p=0.2), partial(chain_binomial, n=9, p=0.2)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    options |= {
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        "local_directory": tmp_path,
        "silence_logs": 50,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert es.sweep(MODELS, partial(dies_once, tmp_path / "sweep", 3, nobody), client) == NOBODY
        risky = partial(dies_once, tmp_path / "verify", 700, simulator)
        verdict = es.verify(risky, model, runs=4000, executor=client.get_executor(pure=False))
    assert (tmp_path / "sweep").exists() and (tmp_path / "verify").exists()
    assert verdict == es.verify(simulator, model, runs=4000)
