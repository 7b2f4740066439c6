"""Arrow's modules, whose functions are made at run time and so are unknown to a type checker."""

from importlib import import_module
from typing import Any

pa: Any = import_module("pyarrow")
pc: Any = import_module("pyarrow.compute")
pa_csv: Any = import_module("pyarrow.csv")


def parquet() -> Any:
    return import_module("pyarrow.parquet")
