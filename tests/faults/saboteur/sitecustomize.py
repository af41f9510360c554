"""On a worker's import path, this lets a test choose the moment of a fault.

While the file `hold` is in the folder that SABOTEUR names, a worker that has processed any chunk but the first waits
before it stores the result, and leaves its process id there. While the file `crash` is there, it dies instead.
A file `crash-report` kills the next worker that has drawn a report, once, and `crash-import` the next that has stored
an archive's events.
"""

import os
import signal
import time
import zipfile
from pathlib import Path

if "HYPOBEAM_WORKER_ID" in os.environ:
    from hypobeam.pipeline import Processor

    folder, process = Path(os.environ["SABOTEUR"]), Processor.process

    def sabotaged(processor, plan, index):
        events = process(processor, plan, index)
        if index == 1 and (folder / "crash").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if index and (folder / "hold").exists():
            mark = folder / f"{os.getpid()}.held"
            mark.touch()
            while (folder / "hold").exists():
                time.sleep(0.05)
            mark.unlink(missing_ok=True)
        return events

    Processor.process = sabotaged

    from hypobeam_ui.report import compose

    def crash_once(switch):
        if (folder / switch).exists():
            (folder / switch).unlink()
            os.kill(os.getpid(), signal.SIGKILL)

    def compose_and_crash(*arguments, original=compose.compose):
        document = original(*arguments)
        crash_once("crash-report")
        return document

    compose.compose = compose_and_crash

    def open_or_crash(archive, name, *arguments, original=zipfile.ZipFile.open, **options):
        # An import reads this table to check it, and again after it has stored the events.
        if name == "rows/event_values.jsonl" and hasattr(archive, "was_checked"):
            crash_once("crash-import")
        if name == "rows/event_values.jsonl":
            archive.was_checked = True
        return original(archive, name, *arguments, **options)

    zipfile.ZipFile.open = open_or_crash
