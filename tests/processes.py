"""Running code in a fresh interpreter."""

import os
import subprocess
import sys
import textwrap

_PATIENCE = 600  # seconds; far beyond any compilation, so that only a hang reaches it


def start(code, folder=None, **variables):
    """Start the code in `folder`, with these environment variables set, or removed where they are None."""
    environment = {name: value for name, value in (os.environ | variables).items() if value is not None}
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def output(process):
    """What a process printed. It must succeed."""
    try:
        text = process.communicate(timeout=_PATIENCE)[0]
    finally:
        process.kill()
    assert process.returncode == 0
    return text.strip()
