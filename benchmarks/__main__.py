"""Run each job beside its peer, check both answers, and print the ratios as Markdown."""

import argparse
import importlib
import sys
import time
import traceback

from benchmarks import ROOT, report

#: Each is a module with a function ``run(quick)``, which returns Markdown.
SECTIONS = ["samplers", "mcmc", "frames", "browser", "lectures", "scale", "cluster"]
PAGE = ROOT / "docs" / "performance.md"


def parse(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python course.py bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--write", action="store_true", help=f"put the tables in docs/{PAGE.name}")
    mode.add_argument("--quick", action="store_true", help="a small run, to see that it works")
    options = parser.parse_args(argv)
    for name in sorted(set(options.sections) - set(SECTIONS)):
        parser.error(f"there is no section {name!r}; choose from {', '.join(SECTIONS)}")
    return options


def main(argv: list[str] | None = None) -> int:
    options, failed = parse(argv), []
    for name in options.sections or SECTIONS:
        print(f"## {name}\n", flush=True)
        started = time.perf_counter()
        try:
            tables = importlib.import_module(f"benchmarks.{name}").run(options.quick)
        except Exception:  # A wrong answer, or no browser, should not cost the other sections.
            traceback.print_exc()
            failed.append(name)
            continue
        text = f"{tables}\n\n{report.hardware()}"
        print(text, end="\n\n", flush=True)
        print(f"({name} took {time.perf_counter() - started:.0f} s)\n", file=sys.stderr)
        if options.write:
            report.write(PAGE, name, text)
    if failed:
        print(f"No figures for {', '.join(failed)}; see above.", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
