"""Build modsel from the metadata in settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

parser = ConfigParser()
parser.read("settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]

INTEL_MAC = 'sys_platform == "darwin" and platform_machine == "x86_64"'


def requirements(key: str) -> list[str]:
    """Read one list of requirements, with its limits for an Intel Mac."""
    limits = settings.get(f"{key}_on_intel_mac", "").split()
    return [*settings[key].split(), *(f"{limit}; {INTEL_MAC}" for limit in limits)]


setup(
    name=settings["lib_name"],
    version=settings["version"],
    description=settings["description"],
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    author=settings["author"],
    license=settings["license"],
    keywords=settings["keywords"],
    python_requires=">=" + settings["min_python"],
    packages=[*find_packages(include=["modsel", "modsel.*"]), "modsel._data"],
    package_dir={"modsel": "modsel", "modsel._data": "data"},
    package_data={"modsel": ["py.typed"], "modsel._data": ["*.csv", "*.gz", "*.md"]},
    install_requires=requirements("requirements"),
    extras_require={
        key.removesuffix("_requirements"): requirements(key)
        for key in settings
        if key.endswith("_requirements")
    },
)
