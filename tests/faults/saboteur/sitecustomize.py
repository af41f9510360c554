"""On a worker's import path, this lets a test choose the moment of a fault.

While the file `hold` is in the folder that SABOTEUR names, a worker that has processed any chunk but the first waits
before it stores the result, and leaves its process id there. While the file `crash` is there, it dies instead.
A file `crash-report` kills the next worker that has drawn a report, once.
"""

import os
import signal
import time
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

    def compose_and_crash(*arguments, original=compose.compose):
        document = original(*arguments)
        if (folder / "crash-report").exists():
            (folder / "crash-report").unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return document

    compose.compose = compose_and_crash
