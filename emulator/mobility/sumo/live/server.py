"""The program that holds libsumo. It answers requests on its standard input until that ends.

It is run as a script, and imports nothing of beamcast's. A request is an operation, the handle of
an object, and the operation's arguments. Whatever is no plain value stays here, behind a handle.
"""

import importlib.util
import os
import pickle
import sys
import tempfile
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO

PLAIN = (type(None), bool, int, float, str, bytes, tuple, list, dict)


def _beside(name: str) -> ModuleType:
    """Without its package, whose imports can clash with libsumo's libraries."""
    spec = importlib.util.spec_from_file_location(name, Path(__file__).with_name(f"{name}.py"))
    assert spec and spec.loader  # noqa: PT018
    spec.loader.exec_module(sys.modules.setdefault(name, importlib.util.module_from_spec(spec)))
    return sys.modules[name]


def serve(requests: BinaryIO, answers: BinaryIO, outputs: BinaryIO) -> None:
    import libsumo

    traffic = _beside("traffic").Traffic(libsumo, _beside("driving").Driving(libsumo), outputs)
    objects: dict[int, Any] = {0: libsumo, 1: traffic}
    handles = count(len(objects))

    class Answer(pickle.Pickler):
        def persistent_id(self, value: Any) -> str | None:
            if type(value) in PLAIN:
                return None
            objects[handle := next(handles)] = value
            is_fixed = callable(value) or isinstance(value, ModuleType)
            return f"{handle}!" if is_fixed else str(handle)

    class Request(pickle.Unpickler):
        def persistent_load(self, handle: str) -> Any:
            return objects[int(handle)]

    operations: dict[str, Any] = {
        "get": getattr,
        "set": setattr,
        "call": lambda function, arguments, keywords: function(*arguments, **keywords),
        "repr": repr,
        "dir": dir,
    }
    while True:
        try:
            released, operation, arguments = Request(requests).load()
        except EOFError:
            return
        for handle in released:
            objects.pop(handle, None)
        failure = removed = None
        try:
            answer = operations[operation](*arguments)
            if operation == "call":
                function, given, named = arguments
                first = given[0] if given else named.get("vehID", named.get("personID"))
                removed = traffic.called(function, first)
        except Exception as error:
            failure, answer = type(error).__name__, str(error)
        Answer(answers, pickle.HIGHEST_PROTOCOL).dump((failure, answer, removed))
        answers.flush()


if __name__ == "__main__":
    # SUMO writes to standard output, so the answers need a descriptor of their own.
    with os.fdopen(os.dup(1), "wb") as own, tempfile.TemporaryFile("a+b", buffering=0) as written:
        os.dup2(written.fileno(), 1)
        serve(sys.stdin.buffer, own, written)
