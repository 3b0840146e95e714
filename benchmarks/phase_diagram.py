"""Sweeps on a process pool and on a local Dask cluster: flows of vesicles, and the three branches of their diagram."""

from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter
from typing import Any

from examples.vesicle_diagram import crossing, families
from solver_core import Flow, Problem, sweep
from solver_core.mesh import shapes

from .timing import header, row, timed
from .truth import vesicle_energy

REDUCED_VOLUMES = (0.6, 0.62, 0.7, 0.8, 0.9, 1.1)  # the last is impossible, and fails alone


def phase_diagram() -> None:
    from distributed import Client

    with (
        ProcessPoolExecutor(2, get_context("spawn")) as pool,
        Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50) as client,
    ):
        executors = {"Process pool": pool, "Dask": client.get_executor()}
        _flows(executors)
        _branches(executors)


def _swept(problems: list[Problem], executor: Executor) -> tuple[float, list[Any]]:
    return timed(lambda: sweep(problems, executor), clock=perf_counter)


def _flows(executors: dict[str, Executor]) -> None:
    problems = [Problem(*shapes.sphere(4), {"frames": 2, "reduced_volume": volume}) for volume in REDUCED_VOLUMES]
    runs = {name: _swept(problems, executor) for name, executor in executors.items()}
    columns = (f"{name} ({seconds:.1f} s)" for name, (seconds, _) in runs.items())
    header("Vesicles by a sweep", "Reduced volume", *columns, "Shape equations", "Difference")
    for volume, *flows in zip(REDUCED_VOLUMES, *(results for _, results in runs.values()), strict=True):
        if all(isinstance(flow, Flow) for flow in flows):
            ours, exact = [flow.history.energy[-1] for flow in flows], vesicle_energy(volume, prolate=volume > 0.652)
            row(volume, *(f"{energy:.2f}" for energy in (*ours, exact)), f"{ours[0] / exact - 1:.2%}")
        else:
            row(volume, *(type(flow).__name__ for flow in flows), "", "")


def _branches(executors: dict[str, Executor]) -> None:
    header("Branches by a sweep", "Executor", "Equilibria", "Oblates cross prolates", "And stomatocytes", "Seconds")
    for name, executor in executors.items():
        seconds, results = _swept(list(families().values()), executor)
        paths = dict(zip(families(), results, strict=True))
        crossings = (crossing(paths[other], paths["oblate"])[0] for other in ("prolate", "stomatocyte"))
        row(name, sum(len(path.values) for path in results), *(f"{volume:.4f}" for volume in crossings), seconds)
