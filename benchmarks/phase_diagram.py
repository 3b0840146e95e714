"""The three branches of the vesicles' diagram by a sweep, on a process pool and on a local Dask cluster."""

from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter
from typing import Any

from examples.vesicle_diagram import crossing, families
from solver_core import sweep

from .timing import header, row, timed


def phase_diagram() -> None:
    from distributed import Client

    def run(name: str, executor: Executor) -> None:
        problems = families()
        impossible = problems["oblate"].with_settings(start=1.1)  # it fails alone
        results: list[Any]
        seconds, results = timed(lambda: sweep([*problems.values(), impossible], executor), clock=perf_counter)
        paths = dict(zip(problems, results, strict=False))
        crossings = [crossing(paths[other], paths["oblate"])[0] for other in ("prolate", "stomatocyte")]
        count = sum(len(path.values) for path in paths.values())
        row(name, count, *(f"{volume:.4f}" for volume in crossings), type(results[-1]).__name__, seconds)

    columns = "Equilibria", "Oblates cross prolates", "And stomatocytes", "v = 1.1", "Seconds"
    header("Branches by a sweep on two workers", "Executor", *columns)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        run("Process pool", pool)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50) as client:
        run("Dask", client.get_executor())
