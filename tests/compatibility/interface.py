"""Today's public interface as subject -> facts. A later release may add facts, and may drop none."""

import dataclasses
import enum
import inspect

from qgis.core import QgsApplication, QgsProcessingParameterDefinition, QgsVectorLayer

import trigpoint
from compatibility import jobs
from support.processing import processing, run

# What a result or a class holds under these names belongs to the solver, and may change.
INTERNAL = {"solution", "fit", "model", "map", "key"}


def interface(folder):
    facts = {}
    for name in dir(trigpoint):
        value = getattr(trigpoint, name)
        if not name.startswith("_") and getattr(value, "__module__", "").startswith("trigpoint."):
            facts.update(_callable(f"trigpoint.{name}", value))
    for name, result in {**jobs.function_results(), **jobs.later_results(folder)}.items():
        facts.update(_contents(f"trigpoint.{name}()", result))
    processing()
    inputs = jobs.algorithm_jobs(folder)
    for algorithm in QgsApplication.processingRegistry().providerById("trigpoint").algorithms():
        facts.update(_algorithm(algorithm, inputs[algorithm.name()]))
    return facts


def _callable(subject, value):
    if not inspect.isclass(value):
        yield subject, _arguments(value)
        return
    yield f"{subject} has", _members(value)
    # The arguments of an enum are Python's own, and differ between its versions.
    made_by_users = not issubclass(value, (Exception, enum.Enum, trigpoint.Result, trigpoint.Network))
    if made_by_users:
        yield subject, _arguments(value)
    for name in _members(value):
        member = getattr(value, name, None)  # also where it comes from a base class
        if inspect.isroutine(member) and callable(member):
            yield f"{subject}.{name}", _arguments(member)


def _arguments(function):
    parameters = list(inspect.signature(function).parameters.values())
    facts = [
        f"{place}:{one.name}" for place, one in enumerate(parameters) if one.kind == one.POSITIONAL_OR_KEYWORD
    ]
    facts += [one.name for one in parameters if one.kind != one.POSITIONAL_OR_KEYWORD]
    facts += [
        f"{one.name}={one.default!r}"
        for one in parameters
        if isinstance(one.default, (str, int, float, type(None)))
    ]
    needed = [
        one.name
        for one in parameters
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]
    return [*facts, f"needs:{','.join(needed)}"]


def _members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("trigpoint.")]
    names = {name for base in own for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return sorted(name for name in names - INTERNAL if not name.startswith("_"))


def _contents(subject, result):
    names = _members(type(result))
    yield subject, names
    for name in names:
        value = getattr(result, name)
        if isinstance(value, trigpoint.Table):
            yield f"{subject}.{name}", list(value)
        elif name in ("summary", "verdict") or (name.endswith("_test") and value is not None):
            yield f"{subject}.{name}", _members(type(value))


def _algorithm(algorithm, inputs):
    subject, facts, needed = algorithm.id(), [], []
    for definition in algorithm.parameterDefinitions():
        name, default = definition.name(), definition.defaultValue()
        plain = isinstance(default, (str, int, float))
        facts.append(f"{name}:{definition.type()}" + (f"={default!r}" if plain else ""))
        if not plain and not definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional:
            needed.append(name)
    yield subject, [*facts, f"needs:{','.join(needed)}"]
    for name, keys in algorithm.choices.items():
        yield f"{subject} {name}", [f"{place}:{key}" for place, key in enumerate(keys)]
    yield f"{subject} returns", [output.name() for output in algorithm.outputDefinitions()]
    for name, output in run(algorithm.name(), **inputs).items():
        if isinstance(output, QgsVectorLayer):
            yield f"{subject} {name} fields", output.fields().names()
