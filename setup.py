"""Build modsel from the metadata in settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

parser = ConfigParser()
parser.read("settings.ini", encoding="utf-8")
settings = parser["DEFAULT"]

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
    install_requires=settings["requirements"].split(),
    extras_require={
        key.removesuffix("_requirements"): value.split()
        for key, value in settings.items()
        if key.endswith("_requirements")
    },
)
