import json
import tracemalloc

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from trackfolio_app.api.errors import ApiError
from trackfolio_app.api.json_document import parse_document
from trackfolio_worker.settings import Settings

PLACE = ("data", "returns")
SETTINGS = Settings.model_construct()

numbers = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**63), 2**63)
texts = st.text('ab"\\[]{},:NIé ', max_size=6) | st.sampled_from(["data", "returns", "NaN"])
values = st.recursive(
    st.none() | st.booleans() | numbers | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=8,
)
matrices = st.integers(1, 4).flatmap(
    lambda width: st.lists(
        st.lists(numbers | st.none(), min_size=width, max_size=width), min_size=1, max_size=4
    )
)


def parse(body):
    return parse_document(body, [PLACE], SETTINGS)


@given(values, matrices, values, st.sampled_from([None, 0, 2, "\t"]))
def test_agrees_with_the_standard_parser(before, matrix, after, indent):
    request = {"x": before, "data": {"y": after, "returns": matrix, "z": before}, "w": after}
    document = parse(json.dumps(request, indent=indent).encode())
    np.testing.assert_array_equal(document.matrices[PLACE], np.array(matrix, float))
    request["data"]["returns"] = [[0]]
    assert document.value == request


@settings(max_examples=1500)
@given(st.integers(0, 70), st.integers(0, 3), st.text('[]{},:"0-.e\\ tn', max_size=3))
def test_a_damaged_body_is_refused_or_read_as_the_standard_parser_reads_it(at, cut, insert):
    whole = '{"data": {"returns": [[1.5, -2], [3e-2, null]], "assets": ["A", "B"]}}'
    text = whole[:at] + insert + whole[at + cut :]
    try:
        document = parse(text.encode())
    except ApiError as error:
        refused = error.status
    else:
        refused, expected = None, json.loads(text)
        if PLACE in document.matrices:
            matrix = np.array(expected["data"]["returns"], float)
            np.testing.assert_array_equal(document.matrices[PLACE], matrix)
            expected["data"]["returns"] = [[0]]
        assert document.value == expected
    assert refused in (None, 422)


def test_an_escaped_key_and_a_byte_order_mark_are_read():
    document = parse(b'\xef\xbb\xbf{"data": {"r\\u0065turns": [[1, 2]]}}')
    assert document.matrices[PLACE].tolist() == [[1, 2]]


def test_a_matrix_is_read_without_a_python_object_for_each_cell():
    matrix = np.random.default_rng(0).normal(0, 0.01, (400, 500))
    body = json.dumps({"data": {"returns": matrix.tolist()}}).encode()
    tracemalloc.start()
    try:
        document = parse(body)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.array_equal(document.matrices[PLACE], matrix)
    assert peak < 2 * matrix.nbytes
