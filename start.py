"""Install pvlab into .venv beside this file, then run it. Needs only Python 3.11 to 3.14.

python start.py demo    a simulated measurement in the terminal
python start.py gui     the window
python start.py test    the tests

Further arguments go to `pvlab run`, `pvlab gui` or pytest.
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
NEWEST_PYTHON = (3, 14)  # for which every library has a wheel
# Building these takes a compiler and fails late, so a missing wheel should fail at once.
COMPILED = ("h5py", "matplotlib", "numpy", "pandas", "pydantic-core", "scipy")
COMMANDS = {
    "demo": ["-m", "pvlab", "run", "--sim", "--speed", "100"],
    "gui": ["-m", "pvlab", "gui"],
    "test": ["-m", "pytest", "-q", "-n", "4", "--dist", "worksteal"],  # many tests mostly wait, so 2 cores do
}


def install(target: str) -> None:
    """Install `target`, unless that was done since the dependencies last changed."""
    sources = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(sources + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "installed.txt"
    if PYTHON.exists() and stamp.exists() and stamp.read_text(encoding="utf-8") in (digest + target, digest + ".[dev]"):
        return
    print("Installing pvlab into .venv. This takes a few minutes, once.", file=sys.stderr, flush=True)
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    except (subprocess.CalledProcessError, OSError) as error:
        sys.exit(f"Could not make {ENVIRONMENT}: {error}\nOn Debian or Ubuntu, install python3-venv first.")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target]
    pip += ["--only-binary", ",".join(COMPILED)]
    if subprocess.call([*pip, "--constraint", "constraints.txt"], cwd=ROOT, stdout=sys.stderr):
        # The pinned versions may have no wheels for a newer Python.
        print("The pinned versions did not install. Trying the newest allowed ones.", file=sys.stderr, flush=True)
        if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
            is_new = sys.version_info[:2] > NEWEST_PYTHON
            remedy = "This Python may be too new: use 3.11 to 3.14" if is_new else "Check the network connection"
            sys.exit(f"The installation failed. {remedy}, read the messages above, and try again.")
    stamp.write_text(digest + target, encoding="utf-8")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - whichever Python the user has runs this file
        sys.exit(f"pvlab needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if not arguments or arguments[0] not in COMMANDS:
        print(__doc__)
        return 0 if arguments in (["-h"], ["--help"]) else 2
    name, *rest = arguments
    install(".[dev]" if name == "test" else ".")
    child = subprocess.Popen([str(PYTHON), *COMMANDS[name], *rest], cwd=ROOT if name == "test" else None)
    # Ctrl-C reaches the child too, which must be left time to make the bench safe.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    return child.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
