"""Prints docs/reference.md, from the signatures and docstrings of the public names."""

import functools
import inspect

import revoada as rv


class Shown(str):
    __repr__ = str.__str__


def heading(name, function):
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if default is not parameter.empty and len(repr(default)) > 40:
            default = Shown("...")
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return f"{name}{inspect.Signature(parameters)}"


def members(kind):
    """Their headings and docstrings, the inherited ones included."""
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("revoada")]
    found = {name: x for base in ours for name, x in vars(base).items() if not name.startswith("_")}
    for name, member in found.items():
        if isinstance(member, property | functools.cached_property):
            yield name, member.__doc__
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            yield heading(name, getattr(kind, name)), member.__doc__


def describe(name, thing):
    print(f"\n### `{name}`\n")
    if not callable(thing):
        print(f"`{thing!r}`")
        return
    is_class = inspect.isclass(thing)
    maker = thing.__init__ if is_class else thing
    made_by_users = inspect.isfunction(maker) and name != "FittedModel"
    texts = [
        heading(name, maker) if made_by_users else name,
        thing.__doc__,
        is_class and made_by_users and maker.__doc__,
    ]
    print("```text", "\n\n".join(inspect.cleandoc(x) for x in texts if x), "```", sep="\n")
    for index, (member, text) in enumerate(members(thing) if is_class else ()):
        summary = " ".join((text or "").partition("\n\n")[0].split())
        print("\n" * (index == 0) + f"- `{member}`" + (f": {summary}" if summary else ""))


def public_names(module):
    names = getattr(module, "__all__", None) or vars(module)
    return [name for name in sorted(names, key=str.lower) if not name.startswith("_")]


print(
    "# Reference\n\n`make reference` writes this page from the docstrings. No other name is public."
)
modules = [
    rv,
    *(x for x in (getattr(rv, name) for name in public_names(rv)) if inspect.ismodule(x)),
]
for module in modules:
    print(f"\n## {module.__name__}\n\n{inspect.getdoc(module)}")
    for name in public_names(module):
        if not inspect.ismodule(getattr(module, name)):
            describe(name, getattr(module, name))
