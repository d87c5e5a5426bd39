"""The parts of the profiler depend on each other in one direction only."""

import re
from pathlib import Path

import pytest

from pmlayers import profiling

FORBIDDEN = {
    "model": r"pmlayers\.profiling\.(fitting|tracing|results)",
    "fitting": r"pymc|pytensor|pmlayers\.profiling\.(model|tracing|results)",
    "tracing": r"pymc|pytensor|pmlayers\.profiling\.(model|results)",
    "results": r"pymc|pytensor",
}


@pytest.mark.parametrize("part", FORBIDDEN)
def test_imports_run_one_way(part):
    pattern = re.compile(rf"^\s*(from|import) ({FORBIDDEN[part]})\b", re.M)
    modules = list((Path(profiling.__file__).parent / part).glob("*.py"))
    assert modules
    assert [path.name for path in modules if pattern.search(path.read_text("utf-8"))] == []
