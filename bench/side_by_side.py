"""Timing the same code under two versions of nbising, in turns, so that a busy spell hits both."""

import os
import subprocess
import sys
import tarfile
import textwrap
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LAST_RELEASE = "7ab4bd5"  # 1.1.0

# Runs the set-up, then times `work` once for each line that it is sent.
_SERVER = """
import sys, time
import numpy as np
import nbising
from threadpoolctl import threadpool_limits
rng = np.random.default_rng(0)
exec(sys.argv[1])
work = compile(sys.argv[2], "work", "exec")
with threadpool_limits(1):
    for _ in sys.stdin:
        start = time.process_time()
        exec(work)
        print(time.process_time() - start, flush=True)
"""


def unpack_last_release(folder):
    """The package as it was released, from this clone's history."""
    archive = subprocess.check_output(["git", "archive", LAST_RELEASE, "nbising"], cwd=ROOT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def environment_for(folder):
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT / "tests")])}


def best_times(folders, setup, work, rounds):
    """The least process time of `work` under the package in each folder. The first round only loads kernels."""
    command = [sys.executable, "-c", _SERVER, textwrap.dedent(setup), work]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    servers = [subprocess.Popen(command, cwd=folder, env=environment_for(folder), **pipes) for folder in folders]
    times = [[] for _ in servers]
    try:
        for _ in range(1 + rounds):
            for server, own in zip(servers, times):
                print(file=server.stdin, flush=True)
                own.append(float(server.stdout.readline()))
    finally:
        for server in servers:
            server.communicate()
    return [min(own[1:]) for own in times]
