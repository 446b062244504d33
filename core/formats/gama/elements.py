"""The grammar of gama-local XML: its elements, attributes, and numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Callable

import numpy as np

from ...errors import count_of
from ...network.kinds import Kind
from ...notes import Note, Weight
from ...progress import Progress
from ...tables.cells import LARGEST
from ...tables.problems import quoted
from ...tables.records import Account, note_on
from ...units import GON
from .document import Document, Element, Elements

CC = GON / 10000

# Tag -> its kind, and the attribute of <points-observations> that holds its implicit σ.
SCALARS = {
    "direction": (Kind.DIRECTION, "direction-stdev"),
    "angle": (Kind.ANGLE, "angle-stdev"),
    "azimuth": (Kind.AZIMUTH, "azimuth-stdev"),
    "distance": (Kind.DISTANCE, "distance-stdev"),
    "s-distance": (Kind.SLOPE, "distance-stdev"),
    "z-angle": (Kind.ZENITH, "zenith-angle-stdev"),
    "dh": (Kind.DH, ""),
}
# The kinds that stand in an element of their own, and not in <obs>.
CLUSTERS = {Kind.DH: "height-differences", Kind.BASELINE: "vectors", Kind.POSITION: "coordinates"}
_LARGEST_POWER = 10  # c of a + b·Dᶜ. It is ½, 1 or 2 in practice, and a large one would overflow

_SIGHT = "from to val stdev from_dh to_dh"
_IMPLICIT = "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev"
_CHILDREN = {
    "gama-local": "network",
    "gama-xml": "network",
    "network": "description parameters points-observations",
    "points-observations": "point obs height-differences coordinates vectors",
    "obs": "direction distance angle s-distance z-angle azimuth dh cov-mat",
    "height-differences": "dh cov-mat",
    "coordinates": "point cov-mat",
    "vectors": "vec cov-mat",
}
_ATTRIBUTES = {
    **dict.fromkeys(("gama-local", "gama-xml"), "version"),
    "network": "axes-xy angles epoch",
    "parameters": "sigma-apr conf-pr tol-abs sigma-act algorithm language encoding angular angles latitude "
    "ellipsoid cov-band update-constrained-coordinates",
    "points-observations": _IMPLICIT,
    "point": "id x y z fix adj",
    "obs": "from orientation from_dh",
    **dict.fromkeys(("direction", "distance", "s-distance", "z-angle", "azimuth"), _SIGHT),
    "angle": "from bs fs val stdev from_dh bs_dh fs_dh to rs",
    "dh": "from to val stdev dist",
    "vec": "from to dx dy dz from_dh to_dh",
    "cov-mat": "dim band",
}
_ANYWHERE = frozenset(["extern"])  # a key into the user's own database
_ALLOWED = {tag: _ANYWHERE.union(names.split()) for tag, names in _ATTRIBUTES.items()}
_ALLOWED_IN = {parent: tags.split() for parent, tags in _CHILDREN.items()}


class Checker:
    """Reads attributes, of one element or of many, and collects every fault with its line."""

    def __init__(self, file: str, document: Document, progress: Progress) -> None:
        self.file, self.document, self.progress = file, document, progress
        self.notes: list[str] = list(document.warnings)
        self.account = Account(file)
        self.faults: list[Note] = []
        self.unweighted: list[int] = []  # lines of the observations without any σ
        # Masks of all elements. The root is not judged by them.
        tags, names = document.tags, document.names
        self._misplaced = _of_pairs(
            document.tag[document.parent],
            document.tag,
            lambda parent, tag: tags[tag] not in _ALLOWED_IN.get(tags[parent], ()),
        )
        unknown = _of_pairs(
            document.tag[document.owner], document.name, lambda tag, name: _is_unknown(tags[tag], names[name])
        )
        self._with_unknown = np.bincount(document.owner[unknown], minlength=len(document.tag)) > 0
        self._with_text = np.bincount(np.array(list(document.texts), int), minlength=len(document.tag)) > 0

    def fault(self, element: Element, cause: str, remedy: str) -> None:
        text = f"<{element.tag[:40]}> {cause}"
        self.faults.append(note_on(self.file, [element.line], text, remedy, Weight.SERIOUS))

    def all_notes(self) -> tuple[str, ...]:
        notes = [*self.notes, *self.account.notes()]
        if self.unweighted:
            count = count_of(len(self.unweighted), "observation")
            text = f"no stdev is given or implied, so the instrument's σ was used for {count}."
            notes.append(
                note_on(self.file, self.unweighted, text, "Check the instrument's σ, or give stdev.")
            )
        return tuple(notes)

    def children(self, parents: Elements) -> Elements:
        """Those that belong there."""
        for parent in parents.chosen(self._with_text[parents.numbers] & ~parents.are("cov-mat")):
            stray = quoted(self.document.texts[parent.number][0].strip())
            self.fault(parent, f"holds the stray text {stray}.", "Look for a broken tag.")
        children = parents.children()
        misplaced = self._misplaced[children.numbers]
        for child in children.chosen(misplaced | self._with_unknown[children.numbers]):
            self._name_fault_of(child)
        children = children.chosen(~misplaced)
        if leaves := children.chosen(~children.are(*_CHILDREN, "description")):
            self.children(leaves)  # they should have none
        return children

    def _name_fault_of(self, child: Element) -> None:
        self.progress.check()
        if self._misplaced[child.number]:
            parent = Element(self.document, self.document.parent[child.number]).tag
            tags = _ALLOWED_IN.get(parent)
            remedy = f"Use {', '.join(tags)}." if tags else "Close the element before it."
            self.fault(child, f"does not belong in <{parent}>.", remedy)
            return
        remedy = f"Use {', '.join(sorted(_ALLOWED.get(child.tag, _ANYWHERE)))}."
        for name in unknown_attributes(child):
            self.fault(child, f"has no attribute {quoted(name)}.", remedy)

    def names(self, elements: Elements, attribute: str, defaults: Sequence[str] = ()) -> list[str]:
        """`defaults` has one for each element."""
        self.progress.check()
        texts = elements.texts(attribute)
        if defaults and not any(texts):
            texts = list(defaults)
        elif any(defaults):
            texts = [text.strip() or default for text, default in zip(texts, defaults)]
        tidy = {text: " ".join(text.split()) for text in set(texts)}
        names = texts if list(tidy) == list(tidy.values()) else list(map(tidy.__getitem__, texts))
        for element in elements.chosen(np.array(names, dtype=object) == "") if "" in tidy.values() else ():
            self.fault(element, f"lacks {attribute}.", "Name the point.")
        return names

    def choice(self, element: Element, attribute: str, allowed: Sequence[str]) -> str:
        """The first of `allowed` is the default."""
        word = element.attributes.get(attribute, "").strip() or allowed[0]
        if word in allowed:
            return word
        self.fault(
            element, f"has {attribute}={quoted(word)}.", f"Use one of {', '.join(filter(None, allowed))}."
        )
        return allowed[0]

    def number(self, element: Element, attribute: str, default: float | None = None) -> float:
        """Without a default, the attribute must be there."""
        text = element.attributes.get(attribute, "").strip()
        if not text and default is not None:
            return default
        number = _number(text)
        if not text:
            self.fault(element, f"lacks {attribute}.", "Give it.")
        elif math.isnan(number):
            dms = ", or d-m-s with minutes and seconds below 60" if looks_sexagesimal(text) else ""
            self.fault(
                element, f"has {attribute}={quoted(text)}.", f"Write a number with a decimal point{dms}."
            )
        return number

    def numbers(
        self, elements: Elements, attribute: str, default: float | np.ndarray | None = None
    ) -> np.ndarray:
        """`number` for each element."""
        self.progress.check()
        defaults = np.full(len(elements), np.nan if default is None else default)
        numbers, given = defaults.copy(), np.zeros(len(elements), dtype=bool)
        if elements.have(attribute).any():
            texts = elements.texts(attribute)
            given[:] = all(texts) or list(map(bool, texts))
            numbers[given] = as_numbers(list(filter(None, texts)))
        for index in np.flatnonzero(np.isnan(numbers) & (given | (default is None))):  # blank, or a fault
            own_default = None if default is None else defaults[index]
            numbers[index] = self.number(elements[index], attribute, own_default)
        return numbers

    def require_positive(
        self, elements: Elements | list[Element], attribute: str, numbers: np.ndarray
    ) -> None:
        for index in np.flatnonzero(numbers <= 0):
            cause = f"has {attribute}={numbers[index]:g}, which is zero or negative."
            self.fault(elements[index], cause, "Give a positive one.")

    def implicit_sigmas(self, section: Element) -> dict[str, list[float]]:
        """a, b, c of a + b·Dᶜ for each kind that has them. To gama, 0 means none."""
        found = {}
        for name in _IMPLICIT.split():
            given = [_number(word) for word in section.attributes.get(name, "").split()]
            constant, factor, power = [*given, *[0.0, 0.0, 1.0][len(given) :]][:3]
            by_distance = name == "distance-stdev"
            sound = constant >= 0 and factor >= 0 and abs(power) <= _LARGEST_POWER
            if len(given) > (3 if by_distance else 1) or not sound:
                form = "a, or a b c for a + b·Dᶜ mm" if by_distance else "a positive number"
                self.fault(section, f"has {name}={quoted(section.attributes[name])}.", f"Give {form}.")
            elif constant or factor:
                found[name] = [constant, factor, power]
        return found


def _of_pairs(first: np.ndarray, second: np.ndarray, test: Callable[[int, int], bool]) -> np.ndarray:
    """The test of each pair of codes, made once for each different one."""
    width = int(second.max(initial=0)) + 1
    pairs = first * width + second
    true = [pair for pair in np.unique(pairs).tolist() if test(*divmod(pair, width))]
    return np.isin(pairs, true)


def _is_unknown(tag: str, attribute: str) -> bool:
    """Those of XML itself, and of another namespace, are none of gama's business."""
    return attribute not in _ALLOWED.get(tag, _ANYWHERE) and ":" not in attribute and attribute != "xmlns"


def unknown_attributes(element: Element) -> list[str]:
    return [name for name in element.attributes if _is_unknown(element.tag, name)]


def looks_sexagesimal(text: str) -> bool:
    return text.count("-") > 1


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        return math.nan
    return number if abs(number) <= LARGEST and "_" not in text else math.nan


def as_numbers(texts: Sequence[str]) -> np.ndarray:
    """NaN for each that is no number."""
    if "_" not in "".join(texts):
        with suppress(ValueError):
            numbers = np.fromiter(map(float, texts), float, len(texts))
            return np.where(np.abs(numbers) <= LARGEST, numbers, np.nan)
    return np.array([_number(text) for text in texts])
