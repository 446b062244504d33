import random
from xml.parsers import expat

import pytest

from support.reading import saved
from trigpoint.core.errors import TrigpointError
from trigpoint.core.options import ReadOptions
from trigpoint.core.tables.source import Source
from trigpoint.core.tables.xml_tree import MAX_DEPTH, parse_xml, text_of

PROLOGUE = '<?xml version="1.0"?>\n<!DOCTYPE r SYSTEM "<!-- <x>.dtd">\n<!-- <y> -->\n'
PARTS = [
    "\n",
    "<a/>",
    '<b\n c=">"\n>ž\n<a/></b>',
    "<!-- <a>\n<? -->",
    "<![CDATA[<a>\n<!--]]>",
    "<?note <a>\n<![CDATA[?>",
]


def parsed(folder, text):
    return parse_xml(Source(saved(folder, "a.xml", text)), ReadOptions())


@pytest.mark.parametrize("seed", range(5))
def test_each_element_has_the_line_that_expat_gives_it(tmp_path, seed):
    text = f"{PROLOGUE}<r>{''.join(random.Random(seed).choices(PARTS, k=40))}</r>\n<!-- <z> -->"
    parser, expected = expat.ParserCreate(), []
    parser.StartElementHandler = lambda tag, _: expected.append((tag, parser.CurrentLineNumber + 2))
    parser.Parse(text, True)
    document = parsed(tmp_path, "\n\n" + text)
    assert [(element.tag, line) for element, line in document.lines.items()] == expected


def test_tags_lose_their_prefix_and_text_goes_on_after_a_child(tmp_path):
    root = parsed(tmp_path, "<x:r>1 <x:a>no</x:a>2<a/> 3</x:r>").root
    assert [element.tag for element in root.iter()] == ["r", "a", "a"]
    assert text_of(root) == "1 2 3"


def test_nesting_is_refused_from_the_limit_on_wherever_it_stands(tmp_path):
    def nested(depth):
        return "<r>\n" + "<a>\n" * (depth - 1) + "</a>" * (depth - 1) + "<b/></r>"

    assert len(parsed(tmp_path, nested(MAX_DEPTH)).lines) == MAX_DEPTH + 1
    with pytest.raises(TrigpointError, match=f"line {MAX_DEPTH + 1}: elements are nested deeper"):
        parsed(tmp_path, nested(MAX_DEPTH + 1))
