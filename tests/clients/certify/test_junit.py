from xml.dom import minidom
from xml.etree import ElementTree

from hypothesis import given, settings
from hypothesis import strategies as st

from crossbook.clients.certify.junit import Result, render, write


def test_each_verdict_and_the_totals(tmp_path):
    results = [
        Result("passes", "book", 0.25),
        Result("fails", "book", 0.5, failure="wrong price\nexpected 11.00"),
        Result("waits", skipped="no FIX port"),
    ]
    write(tmp_path / "new" / "junit.xml", "pack", results)
    suite = ElementTree.parse(tmp_path / "new" / "junit.xml").find("testsuite")
    counts = [suite.get(key) for key in ("name", "tests", "failures", "skipped", "time")]
    assert counts == ["pack", "3", "1", "1", "0.750"]
    passes, fails, waits = suite
    assert (passes.attrib, len(passes)) == (
        {"classname": "book", "name": "passes", "time": "0.250"},
        0,
    )
    assert (fails[0].tag, fails[0].get("message")) == ("failure", "wrong price")
    assert fails[0].text == "wrong price\nexpected 11.00"
    assert (waits[0].tag, waits[0].get("message")) == ("skipped", "no FIX port")


def test_markup_stays_text_and_control_characters_are_spelt_out():
    text = '</failure>]]>&"é\x01\x1b\r\ud800\uffff'
    case = ElementTree.fromstring(render("s", [Result(text, failure=text)])).find("*/testcase")
    assert case.get("name") == case[0].text == r'</failure>]]>&"é\x01\x1b\r\ud800\uffff'


@settings(derandomize=True, database=None)
@given(st.text(st.characters()))
def test_any_text_is_well_formed(text):
    results = [Result(text, text, failure=text), Result(text, skipped=text)]
    assert len(minidom.parseString(render(text, results)).getElementsByTagName("testcase")) == 2
