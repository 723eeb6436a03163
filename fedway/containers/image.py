"""The build context of our image, from a checkout or from an installed wheel."""

import hashlib
import shutil
from pathlib import Path

from federation.plan import Plan

PACKAGES = ("fom", "federation", "scenarios", "translators", "federates", "fedway")
_ROOT = Path(__file__).parents[2]
_SOURCE = Path(__file__).with_name("source")
"""Links to the files at the root of a checkout. A wheel has copies of them."""


def write_context(folder: Path) -> str:
    """Writes the build context and returns its hash, for an image tag that changes with the source."""
    for package in PACKAGES:
        shutil.copytree(
            _ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__", "source")
        )
    in_checkout = (_ROOT / "compose.yaml").is_file()
    for file in filter(Path.is_file, _SOURCE.iterdir()):
        shutil.copyfile(_ROOT / file.name if in_checkout else file, folder / file.name)
    digest = hashlib.sha256()
    for file in sorted(filter(Path.is_file, folder.rglob("*"))):
        digest.update(file.relative_to(folder).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()[:12]


def extras(plan: Plan) -> str:
    """The optional dependencies that the image needs for this plan."""
    return "sumo" if any(setup.implementation.startswith("sumo") for setup in plan.setups.values()) else ""
