"""Run searches in another process, with the last release or with the checkout."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
LAST_RELEASE = "2841f98"


def _serve():
    import templateperiodogram as tp

    while sys.stdin.buffer.peek(1):
        expression, names = pickle.load(sys.stdin.buffer)
        start = time.process_time()
        value = eval(expression, {"tp": tp} | names)
        pickle.dump((time.process_time() - start, value), sys.stdout.buffer)
        sys.stdout.flush()


@contextmanager
def _server(folder):
    settings = {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, __file__]
    with subprocess.Popen(command, env=os.environ | settings, **pipes) as process:

        def evaluate(expression, **names):
            """The CPU-seconds on one thread, and the value. The package is ``tp``."""
            pickle.dump((expression, names), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        assert evaluate("tp.__file__")[1].startswith(str(folder))
        yield evaluate


@contextmanager
def both():
    """Functions that evaluate an expression with the last release, and with this one."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", LAST_RELEASE])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        with _server(folder) as last, _server(ROOT.resolve()) as now:
            yield last, now


if __name__ == "__main__":
    _serve()
