"""The package is layered as documented, and works when installed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

FORBIDDEN = {
    "kernels": "pytensor|pymc|pmlayers",
    "ops": r"pymc|pmlayers\.(distributions|studies|profiling|plots)",
    "distributions": r"pmlayers\.(studies|profiling|plots)",
    "studies": r"pmlayers\.(kernels\.|plots)",
    "profiling": r"pmlayers\.(kernels|ops|distributions|studies|plots)",
    "plots": r"pmlayers\.(kernels|ops|distributions|studies)",
}


@pytest.mark.parametrize("part", FORBIDDEN)
def test_imports_run_one_way(part):
    pattern = re.compile(rf"^\s*(from|import) ({FORBIDDEN[part]})\b", re.M)
    modules = list((ROOT / "pmlayers" / part).rglob("*.py"))
    assert modules
    assert [path.name for path in modules if pattern.search(path.read_text("utf-8"))] == []


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.slow
def test_a_bare_environment_runs_the_main_example(tmp_path):
    """The wheel is built from the sdist, so this checks what both hold."""
    tree, python = tmp_path / "tree", tmp_path / "venv" / "bin" / "python"
    shutil.copytree(ROOT / "pmlayers", tree / "pmlayers", ignore=shutil.ignore_patterns("__pyc*"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tree)
    run(sys.executable, "-m", "build", cwd=tree)
    [target] = tree.glob("dist/*.whl")
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(python, "-m", "pip", "install", "--quiet", target)

    options = {"cwd": tmp_path, "env": os.environ | {"MPLBACKEND": "Agg"}}
    output = run(python, ROOT / "examples" / "profile_vs_posterior.py", "--quick", **options)
    assert "one-sided" in output
    assert (tmp_path / "profile_vs_posterior.png").exists()
    check = """if True:
        import importlib.metadata, importlib.resources, pymc as pm, pmlayers as pml
        assert pml.__version__ == importlib.metadata.version("pmlayers")
        assert (importlib.resources.files(pml) / "py.typed").is_file()
        with pm.Model():
            pm.Normal("y", pm.Flat("mu"), observed=[1.0, 3.0])
            pml.profile_likelihood().to_netcdf("profile.nc")
        assert abs(pml.load_profile("profile.nc").summary().mle.item() - 2) < 1e-6
    """
    run(python, "-c", check, **options)
