"""How long a user waits for the package and the command, with no compiled kernel and with all."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.timing import best_time, show


def main():
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}

        def python(*arguments):
            command = [sys.executable, *arguments]
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)

        def command(*arguments):
            return lambda: python("-m", "continuation", *arguments)

        importing = best_time(lambda: python("-c", "import continuation"))
        show("import continuation, with Python's own start", importing, "s", at_most=0.5)
        show("continuation --help", best_time(command("--help")), "s", at_most=0.5)
        table5, started = command("reproduce", "table5"), time.perf_counter()
        table5()
        show("reproduce table5, very first run", time.perf_counter() - started, "s", at_most=40)
        show("reproduce table5, kernels cached", best_time(table5), "s", at_most=4)
        papers = best_time(command("reproduce"), repeats=1)
        show("reproduce, all five papers, kernels cached", papers, "s", at_most=30)


if __name__ == "__main__":
    main()
