"""Prints the path of the newest supported Python, which it installs as the stack does Postgres."""

import sys

from earmark.stack.programs import Program, ProgramUnavailable, ensure_program

MINOR = 14


class Python(Program):
    @property
    def requirement(self) -> str:
        # The last part rules out the free-threaded build, for which few libraries have wheels.
        return f"python 3.{MINOR}.* *_cp3{MINOR}"


try:
    print(ensure_program(Python(f"Python 3.{MINOR}", "python", "python", 3)) / "python")
except ProgramUnavailable as error:
    sys.exit(f"{error}. Name an interpreter instead: .ci/wheel python3.{MINOR}")
