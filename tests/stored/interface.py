"""Lists what a program can depend on, for whichever release is on the path."""

import inspect
from importlib import import_module

import typer

import sleeptransform as st
from sleeptransform.cli.app import app

MODULES = ("sleeptransform", "sleeptransform.datasets", "sleeptransform.plotting")
BASES = (st.Extractor, st.RowExtractor)


def public_objects():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def parameters_of(function):
    """Each parameter as Python writes it, without its type. A "*" comes before those by name."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # An attribute, or a class that is built on one written in C.
        return []
    written = []
    for each in signature.parameters.values():
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in written):
            written.append("*")
        written.append(str(each.replace(annotation=each.empty)))
    return written


def members_of(cls):
    """The public methods and attributes that the package itself gives to a class."""
    own = [each for each in cls.__mro__ if each.__module__.startswith("sleeptransform")]
    names = {name for each in own for name in (*vars(each), *inspect.get_annotations(each))}
    return sorted(name for name in names if not name.startswith("_"))


def public_signatures():
    """The parameters of every public name, and of each of its members."""
    found = {}
    for name, value in public_objects():
        found[name] = parameters_of(value)
        if inspect.isclass(value):
            for member in members_of(value):
                found[f"{name}.{member}"] = parameters_of(getattr(value, member, None))
    return found


def commands():
    """Each command's flags, and its arguments by position."""
    main = typer.main.get_command(app)
    found = {}
    for name, command in {"": main, **main.commands}.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        found[name] = {
            "arguments": [each.nargs for each in command.params if each not in options],
            "switches": _flags(each for each in options if each.is_flag),
            "options": _flags(each for each in options if not each.is_flag),
        }
    return found


def _flags(options):
    return sorted(flag for each in options for flag in (*each.opts, *each.secondary_opts))


def feature_names():
    """The columns of each extractor with its default parameters, and of the dictionary."""
    found = {"feature_dictionary": st.feature_dictionary().index.tolist()}
    for _, value in public_objects():
        if inspect.isclass(value) and issubclass(value, st.Extractor) and value not in BASES:
            found[value.__name__] = value().get_feature_names_out().tolist()
    return found
