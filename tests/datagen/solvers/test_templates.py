import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from datagen import InputError
from datagen.solvers.template import Template


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{1 2} {3 4}} {{ x }}", "{{1 2} {3 4}} 206800"),
        ("{{{{x}} 2} {a {{x}}}}", "{{206800 2} {a 206800}}"),
        ('{"a": {"b": {{ x }}}}', '{"a": {"b": 206800}}'),
        ("{{1 -2}} {{1 - 2}}", "{{1 -2}} -1"),
        ("{{ \"{{\" }}x}} {{ '{{a b}}' }}", "{{x}} {{a b}}"),
        ("{{ x | real }},{{ x / 1e12 | real }},{{ x | #.0f }}", "206800.,2.068E-7,206800."),
        ("{{ x | F10.0 }}{{ -x | E11.4 }}{{ -x | D10.4 }}", "   206800.-0.2068E+06-.2068D+06"),
        ("{{ x | ES10.3 }}{{ x | 10.3D }}{{ x | I7 }} {{ x | d }}", " 2.068E+05 2.068D+05 206800 206800"),
        ("{{ x / 7 | real 8 }}{{ x | 1.3e }}", "29542.862.068e+05"),
    ],
)
def test_braces_and_formats(text, filled):
    assert Template(text).filled({"x": 206800.0}) == filled


@pytest.mark.parametrize(
    "text", ["{{ x | F6.0 }}", "{{ x | 10.5e }}", "{{ x / 7 | I9 }}", "{{ x | Q }}", "{{ x }, {{ x }}", "{{ x y }}"]
)
def test_what_cannot_be_written_is_refused_with_its_place(text):
    with pytest.raises(InputError, match=r"^deck, line 2, \{\{ x"):
        Template(f"title\n{text}", "deck").filled({"x": 206800.0})


@given(st.floats(-1e30, 1e30).filter(lambda x: abs(x) > 1e-30 or not x), st.sampled_from(["real 10", "E10.4", "D10.4"]))
def test_a_real_fills_its_field_and_reads_back(value, spec):
    text = Template(f"{{{{ x | {spec} }}}}").filled({"x": value})
    assert (len(text), bool(re.fullmatch(r" *-?\d*\.\d*([ED][-+]?\d+)?", text))) == (10, True)
    assert float(text.replace("D", "E")) == pytest.approx(value, rel=5.1e-4, abs=0)
