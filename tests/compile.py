"""Compiles the kernels of a usual run before the tests start.

Otherwise every test process and worker compiles them at once, and a browser waits minutes for its first run.
"""

import os
import tempfile
from pathlib import Path

import hypobeam
from hypobeam.synth import scenarios

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HYPOBEAM_CACHE"] = folder
        hypobeam.run(
            hypobeam.read_survey(scenarios.write(scenarios.build("frac-demo", tiny=True), Path(folder, "tiny")))
        )
