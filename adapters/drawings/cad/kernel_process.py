"""A program that answers calls of Gmsh's API, which arrive on its standard input.

It is run as a script, and imports nothing of the package, so that it starts quickly.
"""

import os
import pickle
import sys
from operator import attrgetter


def serve() -> None:
    """Answer each (function, arguments) with (error, result), until the input ends."""
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What the kernel prints must not mix with the answers.
    sys.path[:] = pickle.load(requests)
    answer: tuple[tuple[str, str] | None, object]
    while True:
        try:
            function, arguments = pickle.load(requests)
        except EOFError:
            return
        try:
            import gmsh

            answer = None, attrgetter(function)(gmsh)(*arguments)
        except Exception as error:
            answer = (type(error).__name__, str(error)), None
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    serve()
