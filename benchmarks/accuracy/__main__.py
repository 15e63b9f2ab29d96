"""Run `main()` of each topic, or of those named."""

import pkgutil
import sys
import warnings
from importlib import import_module
from pathlib import Path

from benchmarks.harness import SHARED_DATA


def main() -> None:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = sorted(module.name for module in modules if not module.name.startswith("_"))
    topics = sys.argv[1:] or known
    if not set(topics) <= set(known):
        sys.exit(f"the topics are: {', '.join(known)}")
    if not SHARED_DATA.is_dir():
        sys.exit("the tables need the real files in ../shared/data")
    warnings.filterwarnings("ignore", "left out")
    for topic in topics:
        module = import_module(f"benchmarks.accuracy.{topic}")
        print(f"\n{topic}: {module.__doc__.splitlines()[0]}", flush=True)
        module.main()


main()
