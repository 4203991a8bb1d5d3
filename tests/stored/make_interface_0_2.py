"""Wrote interface_0_2.json, with commit 57a1d21 on the path.

Do not run it with later code: the point of the file is that an earlier release made it.
"""

import inspect
import json
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

from interface import commands, feature_names, public_objects, public_signatures
from sklearn.base import BaseEstimator

import sleeptransform as st
from sleeptransform.batch import recipe
from sleeptransform.io.options import ReadOptions
from sleeptransform.standard.extractors import standard_extractors
from sleeptransform.study import plan


def pickled_paths():
    """By module, the public functions and classes, and every estimator."""
    values = [value for _, value in public_objects()]
    for _, name, _ in walk_packages(st.__path__, "sleeptransform."):
        if not name.endswith("__main__"):
            classes = filter(inspect.isclass, vars(import_module(name)).values())
            values += [each for each in classes if issubclass(each, BaseEstimator)]
    paths = {}
    for value in values:
        if getattr(value, "__module__", "").startswith("sleeptransform"):
            paths.setdefault(value.__module__, set()).add(value.__qualname__)
    return {module: sorted(names) for module, names in sorted(paths.items())}


if __name__ == "__main__":
    reading = [each.name for each in fields(ReadOptions) if each.name != "only"]
    stored = {
        "names": public_signatures(),
        "paths": pickled_paths(),
        "commands": commands(),
        "features": feature_names(),
        "choices": {
            "labeller": list(recipe._LABELLERS),
            "features": list(dict(standard_extractors())),
        },
        "plan": {
            "top": list(plan._PLAN_RULES),
            "analysis": list(plan._ANALYSIS_RULES),
            "extract": [*reading, *(each.name for each in fields(recipe.Recipe)), "variant"],
        },
    }
    # One entry a line keeps the file short and easy to search.
    parts = [
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for title, part in stored.items()
    ]
    Path(__file__).with_name("interface_0_2.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
