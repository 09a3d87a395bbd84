"""The same report, however the algo is scheduled and wherever it runs."""

import os
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from random import Random

import pytest
from distributed import LocalCluster

from .common import PROTOCOLS, RESTLESS, read, run, start


def pester(process, folder):
    """Stop and continue the algos at random until the run ends. Returns how often."""
    random, stops = Random(1), 0

    def wait():
        with suppress(subprocess.TimeoutExpired):
            process.wait(random.uniform(0.001, 0.02))

    while process.poll() is None:
        wait()
        pids = [int(each.stem) for each in folder.glob("*.pid")]
        if pids:
            with suppress(ProcessLookupError):
                os.kill(pid := random.choice(pids), signal.SIGSTOP)
                wait()
                os.kill(pid, signal.SIGCONT)
                stops += 1
    return stops


def both_ways(folder, *words):
    with start(folder, "--out", "pestered", "--to", "10:02", *words) as process:
        assert pester(process, folder) > 5
        assert process.returncode == 0, process.stdout.read()
    run(folder, "--out", "out", "--to", "10:02", *words)
    calm, pestered = (folder / each / "seed-0/report.json" for each in ("out", "pestered"))
    assert calm.read_bytes() == pestered.read_bytes()
    assert read(folder)["exact"]
    return read(folder)["mpids"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_stopping_the_algo_changes_nothing(tmp_path, protocol):
    (alfa,) = both_ways(tmp_path, "--", *RESTLESS, "feed:itch", f"{protocol}:{protocol}")
    assert alfa["fills"] > 10
    assert alfa["cancels"] > 0


def test_nor_does_it_with_two_algos_of_several_connections(tmp_path):
    first = shlex.join([*RESTLESS, "feed:itch", "fix:fix", "ouch50:ouch50"])
    second = shlex.join([*RESTLESS, "feed:mold", "near:ouch42", "rash:rash"])
    members = both_ways(tmp_path, "--algos", "2", "--", "sh", "-c", f"{first} & {second}; wait")
    assert [each["fills"] > 10 for each in members] == [True, True]
    replay = [sys.executable, "-m", "crossbook", "replay", tmp_path / "pestered/seed-0/data"]
    assert subprocess.run(replay, capture_output=True).returncode == 0


@pytest.mark.timeout(300)
def test_a_dask_cluster_gives_what_local_cores_give_and_the_worst_runs_again(tmp_path):
    words = ["--seeds", "1-3", "--to", "10:01", "--", *RESTLESS, "feed:itch", "fix:fix"]
    printed = run(tmp_path, "--out", "out", "--jobs", "2", *words)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        run(tmp_path, "--out", "far", "--scheduler", cluster.scheduler_address, *words)
    reports = [f"seed-{seed}/report.json" for seed in (1, 2, 3)]
    for name in (*reports, "summary.json", "index.html", "seed-2/index.html"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "far" / name).read_bytes()

    nets = [float(read(tmp_path / "out", each)["mpids"][0]["net_pnl"]) for each in reports]
    summary, worst = read(tmp_path, "out/summary.json"), reports[nets.index(min(nets))]
    spread = summary["mpids"][0]["figures"]["net_pnl"]
    assert [spread[key] for key in ("min", "median", "max")] == sorted(set(nets))
    assert summary["worst"]["command"] in printed
    again = [sys.executable, "-m", *shlex.split(summary["worst"]["command"])]
    subprocess.run(again, cwd=tmp_path, check=True, capture_output=True)
    assert read(tmp_path / "again", worst) == read(tmp_path / "out", worst)
