"""A Dask worker whose code differs is named, whenever it joins, and spoils no answer."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from batch.test_kills import COUNT, LOOPBACK, batch, finish, gate, hanging, running, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
__all__ = ["gate"]


def test_each_kind_of_unfit_worker_is_named(gate, site):
    from distributed import Client

    changed = shutil.copytree(site, "changed")
    with Path(changed, "deleve_shelf.py").open("a") as source:
        source.write("# Another version.\n")
    Path("bare/deleve").mkdir(parents=True)
    Path("bare/deleve/__init__.py").write_text("raise ModuleNotFoundError('No module deleve')")
    contact = Path("scheduler.json")
    with ExitStack() as processes:

        def start(line, path):
            line = f"dask {line} {LOOPBACK} --scheduler-file {contact}"
            env = os.environ | {"PYTHONPATH": str(Path(path).absolute())}
            return processes.enter_context(running(line, stderr=subprocess.DEVNULL, env=env))

        def worker(name, path):
            return start(f"worker --nthreads 1 --no-nanny --local-directory . --name {name}", path)

        def refusal(command):
            _, complaints = command.communicate(timeout=120)
            assert command.returncode == 2
            return complaints.splitlines()

        start("scheduler --port 0", "bare")
        worker("fit", site)
        unfit = [worker("empty", "bare"), worker("plain", "nowhere"), worker("old", changed)]
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        client = processes.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(4, timeout=120)
        with batch(f"--scheduler {address}") as command:
            empty, old, plain = sorted(refusal(command))
        assert "(empty, tcp:" in empty and "lacks this version of deleve" in empty
        assert "(old, tcp:" in old and 'another version of the plugin "shelf"' in old
        assert "(plain, tcp:" in plain and 'unknown model "shelf"' in plain
        assert [process.poll() for process in unfit] == [None] * 3

        for process in unfit:
            process.kill()
        wait_until(lambda: len(client.nthreads()) == 1)
        with batch(f"--scheduler {address}") as command:
            child, _ = hanging(gate, command)
            late = worker("late", changed)
            (line,) = refusal(command)
        assert "(late, tcp:" in line
        late.kill()
        psutil.Process(child).kill()
        wait_until(lambda: len(client.nthreads()) == 1)
        with batch(f"--scheduler {address}") as command:
            assert 0 < finish(command)["resumed"] < COUNT
