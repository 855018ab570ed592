"""A real server under load on loopback."""

import csv
import os
import socket
import subprocess
import time
from functools import partial

from project import Failure

from .report import Figure, Targets, duration, print_table
from .runner import Runner
from .tools import CKALLOC, NATIVE, Tool


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def await_port(port: int) -> None:
    for _ in range(500):
        with socket.socket() as client:
            if client.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.02)
    raise Failure("Redis did not start")


def load(runner: Runner, tool: Tool) -> dict[str, tuple[float, float]]:
    """Requests a second and the 99th percentile in seconds, by command."""
    port = free_port()
    variables = {"PATH": os.environ["PATH"], "CKALLOC_LOG": str(runner.log), **tool.variables}
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, env=variables, cwd=runner.scratch, stdout=subprocess.DEVNULL) as server:
        try:
            await_port(port)
            table = subprocess.check_output([
                "redis-benchmark", "-p",
                str(port), "-t", "set,get", "-n", "100000", "-r", "100000", "-d", "64", "--csv"], text=True)
        finally:
            server.terminate()
    if server.returncode != 0:
        raise Failure(f"Redis under {tool.name} ended with {server.returncode}\n{runner.logged()}")
    return {row["test"]: (float(row["rps"]), float(row["p99_latency_ms"]) / 1000)
            for row in csv.DictReader(table.splitlines())}


def redis(runner: Runner, targets: Targets) -> None:
    runs = runner.interleave("server", {tool.name: partial(load, runner, tool) for tool in (NATIVE, CKALLOC)})
    rows = []
    for command in "SET", "GET":
        rate, slowest = ({
            name: Figure([run[command][column] for run in rounds])
            for name, rounds in runs.items()} for column in (0, 1))
        rows.append([
            command, f"{rate[NATIVE.name].median:,.0f}", (rate[CKALLOC.name] / rate[NATIVE.name]).as_ratio(),
            duration(slowest[NATIVE.name].median), (slowest[CKALLOC.name] / slowest[NATIVE.name]).as_ratio()])
    print_table("Redis on loopback",
                ["Command", "Requests a second, native", "ckalloc", "99th percentile, native", "ckalloc"],
                rows, "50 clients, 100,000 keys of 64 bytes, no pipelining.")
