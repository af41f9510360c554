"""python -m hypobeam.validation [STUDY ...]"""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from hypobeam.validation.report import PAGE, SkippedError, write_section
from hypobeam.validation.studies import STUDIES


def main(arguments: list[str] | None = None) -> int:
    """Exit status 1 if a check was missed. The page says so too."""
    parser = argparse.ArgumentParser("python -m hypobeam.validation", description=f"Measure and rewrite {PAGE}.")
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)}; all by default")
    parser.add_argument("--docs", type=Path, default=Path("docs"), metavar="DIR", help="the page's folder")
    chosen = parser.parse_args(arguments)
    if unknown := [name for name in chosen.studies if name not in STUDIES]:
        parser.error(f"there is no study {unknown[0]!r}; choose from {', '.join(STUDIES)}")
    missed = False
    for name in chosen.studies or STUDIES:
        print(name, flush=True)
        try:
            section = import_module(f"hypobeam.validation.studies.{name}").section()
        except SkippedError as reason:
            print(f"  skipped: {reason}")
            continue
        write_section(chosen.docs, name, section, STUDIES)
        for check in section.checks:
            print(f"  {'met   ' if check.met else 'MISSED'} {check.claim}: {check.measured} (target: {check.target})")
            missed |= not check.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
