"""Load the example files of Debian's xppaut package, and compare trajectories with XPPAUT's.

    python -m benchmarks.xppaut [FILE...]

Each file must match, or be refused with its line. XPPAUT runs a copy of the file with a fine
Runge-Kutta step in place of the file's own method, and with 0 for its noise. Runs are short,
because many are chaotic.
"""

import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import continuation as ct
from benchmarks.timing import show

EXAMPLES = Path("/usr/share/doc/xppaut")
STEPS, NETWORK_STEPS, ROWS = 200_000, 40_000, 50
SMOOTH, JUMPING = 1e-6, 1e-3  # XPPAUT prints 7 digits, and steps over jumps with order one


def span(text, model):
    """A quarter of the file's own run, at most 5; with delays, long enough to feel them twice."""
    totals = re.findall(r"(?im)^@.*?\btotal=([\d.]+)", text)
    if model.events:  # long enough for some to fire
        return min(float(totals[-1]) if totals else 20, 100)
    return max([min(float(totals[-1]) / 4 if totals else 5, 5), *(2.5 * d for d in model.delays)])


def disturbed(text, model):
    """The file and model with a start off the origin, where a wrong equation would not show."""
    text = re.sub(r"\\[^\n]*\n", "", text)
    text = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
    text = re.sub(r"(?m)\[j *$", "[j]", text)
    if not any(model.start.values()):
        start = {state: 0.1 + 0.01 * (index % 7) for index, state in enumerate(model.states)}
    elif re.search(r"(?im)^special\s", text) and "heav(" in text:
        # Where several cells of a network are on their thresholds at once, rounding decides.
        start = {x: model.start[x] or -0.01 * (1 + i % 7) for i, x in enumerate(model.states)}
    else:
        return text, model
    lines = "".join(f"\ninit {state}={value}" for state, value in start.items())
    return text + lines, ct.Model(**model.to_dict() | {"start": start})


def run_xppaut(text, duration):
    """Rows of the time and the states."""
    text = re.sub(r"(?im)^\s*(set|only)\s.*$", "", text)  # they redirect the output
    text = re.sub(r"(?im)^wiener\s+(\S+)\s*$", r"number \1=0", text)
    steps = NETWORK_STEPS if re.search(r"(?im)^special\s", text) else STEPS
    options = (
        f"@ meth=rk4,total={duration},dt={duration / steps},njmp={steps // ROWS},trans=0\n"
        f"@ bound=1e30,maxstor=1000,delay={duration},poimap=off,range=0,output=output.dat\n"
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text(f"{text}\n{options}done\n", encoding="latin-1")
        run = subprocess.run(
            ["xppaut", "model.ode", "-silent"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=120,
            check=False,
        )
        if run.returncode < 0:
            raise ChildProcessError("XPPAUT crashes")
        return np.loadtxt(Path(folder, "output.dat"), ndmin=2)


def difference(text, model):
    """The largest difference in any state, relative to that state's size."""
    duration = span(text, model)
    theirs = run_xppaut(text, duration)[: ROWS + 1, 1 : 1 + len(model.states)]
    with warnings.catch_warnings(action="error", category=ct.ContinuationWarning):
        ours = ct.simulate(model, duration)(np.linspace(0, duration, ROWS + 1))
    gaps = ours - theirs
    if period := re.search(r"(?i)tor_per=([\d.]+)", text):  # XPPAUT shows angles modulo this
        gaps -= float(period[1]) * np.round(gaps / float(period[1]))
    sizes = np.abs(theirs).max(axis=0)
    return float((np.abs(gaps) / (sizes + 1e-6 * sizes.max() + 1e-300)).max())


def verdict(path):
    try:
        with warnings.catch_warnings(action="ignore", category=ct.ContinuationWarning):
            model = ct.load_model(path)
    except ct.ModelError as error:
        cause = str(error).removeprefix(f"{path}, ").splitlines()[0]
        named = cause.startswith("line ") or "no differential equation" in cause
        return "refused" if named else "WRONG", cause
    text = path.read_text(encoding="latin-1")
    try:
        gap = difference(*disturbed(text, model))
    except ChildProcessError as error:
        return "unchecked", str(error)
    except (ct.ContinuationError, ct.ContinuationWarning, OSError, ValueError) as error:
        return "WRONG", f"{type(error).__name__}: {error}"
    jumps = model.delays or model.events or re.search(r"(?i)\b(heav|if|sign)\(", text)
    return "matches" if gap <= (JUMPING if jumps else SMOOTH) else "WRONG", f"{gap:.1e}"


def main(paths=()):
    paths = [Path(path) for path in paths] or sorted(EXAMPLES.rglob("*.ode"))
    counts = Counter()
    for path in paths:
        word, detail = verdict(path)
        counts[word] += 1
        print(f"{path.name:<22}{word:<10}{detail}", flush=True)
    loaded = counts["matches"] + counts["unchecked"]
    show(f"XPPAUT files of {len(paths)} that load", loaded, "", at_least=90)
    show("Of those, files that crash XPPAUT itself", counts["unchecked"], "")
    show("Files that neither match nor are refused with a line", counts["WRONG"], "", at_most=0)
    return int(counts["WRONG"] > 0 or not paths)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
