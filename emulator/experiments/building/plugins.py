"""Loading the class that a scenario names. This runs the user's code."""

import importlib
import inspect
import sys
import types
from pathlib import Path
from typing import Any

from emulator.common.errors import InputError, suggest
from emulator.inputs.files import read_text, sha256


def load_plugin(key: str, name: str, method: str, parameters: str) -> tuple[str, Any]:
    """A label for messages, and a new instance. name: `module:Class` or `/path/file.py:Class`."""
    where, _, class_name = name.rpartition(":")
    label = f"{key} = '{Path(where).name}:{class_name}'"
    module = _from_file(Path(where)) if where.endswith(".py") else _installed(label, where)
    found = getattr(module, class_name, None)
    if not isinstance(found, type):
        classes = (name for name, value in vars(module).items() if isinstance(value, type))
        raise InputError(
            f"{label}: there is no such class. {suggest(class_name, classes, 'classes')}"
        )
    if not _takes(found, 0):
        raise InputError(f"{label}: the class must be possible to make with no arguments.")
    instance = found()
    if not _takes(getattr(instance, method, None), len(parameters.split(","))):
        raise InputError(f"{label}: the class needs a method `{method}({parameters})`.")
    return label, instance


def _takes(function: Any, arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except TypeError:
        return False
    except ValueError:  # compiled code may not say what it takes
        pass
    return True


def _from_file(path: Path) -> types.ModuleType:
    """Under a name that follows the content, so that an edited file is never the old module."""
    name = f"beamcast_plugin_{sha256(path)[:16]}"
    try:
        code = compile(read_text(path), str(path), "exec")
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}.") from None
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path)
    exec(code, vars(module))
    return module


def _installed(label: str, name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{label}: {error}. Put {name}.py beside the scenario, or install the module."
        ) from None
