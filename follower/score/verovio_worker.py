"""Run as a script: a JSON request on stdin, a JSON list of MEI documents on stdout."""

import json
import os
import sys
from typing import BinaryIO

MAX_MEMORY_BYTES = 6 * 2**30


def confine() -> BinaryIO:
    """Limit this process, and give the stream for its answer."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    # Some of Verovio's readers print, so the answer goes out by a copy of stdout.
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return answer


def main() -> None:
    answer = confine()

    import verovio

    request = json.load(sys.stdin.buffer)
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions(
        {
            "inputFrom": request["format"],
            "breaks": "none",
            "expandNever": True,
            "mdivAll": True,
            "outputFormatRaw": True,
        }
    )
    documents = [toolkit.getMEI() if toolkit.loadData(text) else "" for text in request["texts"]]
    with answer:
        answer.write(json.dumps(documents).encode())


if __name__ == "__main__":
    main()
