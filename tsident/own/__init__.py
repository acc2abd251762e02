"""Users' own code, for estimators and generators: finding it, fingerprinting it, and calling it in a worker."""

from pathlib import Path

from tsident.errors import InputError
from tsident.own.function import OwnFunction
from tsident.own.python import PythonFunction
from tsident.own.r import RFunction


def find_function(reference: str, folder: Path) -> OwnFunction:
    """Resolve `file.py:function`, `module:function` or `file.R:function`, from the config's folder. It must load."""
    home, _, name = reference.rpartition(":")
    if home.lower().endswith(".r") and name:
        return RFunction.find(home, name, folder)
    if not home or not name.isidentifier():
        raise InputError("write your own function as file.py:function, module:function or file.R:function.")
    return PythonFunction.find(home, name, folder)
