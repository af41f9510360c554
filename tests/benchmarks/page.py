"""docs/performance.md: a section for each benchmark, so that one can be measured again alone."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

_INTRODUCTION = """# Performance

`make bench` measures every figure on this page beside its baseline, and writes the page. `make bench ARGS="beams scan"`
measures only those sections ({names}). Use an idle machine. No test asserts a time.

Hardware: {hardware}.

Software: {software}.

The kernels use every core that the process may use; `HYPOBEAM_THREADS` sets another number. Unless a section says
otherwise, kernels are already compiled, and a time is the best of several. On a virtual machine the same work can take
half as long again from one minute to the next, so trust the ratios within a row more than the seconds. The slowest
pages under load suffer most, and can take several times as long.
"""


class Row(NamedTuple):
    work: str
    ours: str
    baseline: str = ""
    goal: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Section:
    title: str
    method: str
    rows: list[Row]
    remarks: str = ""

    def markdown(self):
        verdicts = {True: "yes", False: "**no**", None: ""}
        lines = [("Work", "Hypobeam", "Baseline", "Goal", "Met"), ("---",) * 5]
        lines += [(*row[:4], verdicts[row.met if row.met is None else bool(row.met)]) for row in self.rows]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n\n".join(part.strip() for part in (f"## {self.title}", self.method, table, self.remarks) if part)


def hardware():
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    with suppress(OSError, subprocess.CalledProcessError):
        processor = subprocess.check_output(
            ["sysctl", "-n", "machdep.cpu.brand_string"], text=True, stderr=subprocess.DEVNULL
        ).strip()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


def rewrite(path, names, name, text):
    """Sections that were measured on other hardware are dropped, since the page names one machine."""
    old = path.read_text() if path.exists() else ""
    parts = re.split(r"<!-- (\w+) -->", old)[1:] if f"Hardware: {hardware()}." in old else []
    sections = dict(zip(parts[::2], parts[1::2], strict=True)) | {name: text}
    libraries = ", ".join(f"{library} {version(library)}" for library in ("numpy", "numba", "scipy", "obspy"))
    head = _INTRODUCTION.format(
        names=", ".join(f"`{one}`" for one in names),
        hardware=hardware(),
        software=f"Python {platform.python_version()}, {libraries}",
    )
    path.write_text(head + "".join(f"\n<!-- {one} -->\n{sections[one].strip()}\n" for one in names if one in sections))
