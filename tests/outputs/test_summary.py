import fritl_bridge as fb
from fritl_bridge.export.summary import number_text
from fritl_bridge.graph.named import Edge
from tests.outputs.samples import every_kind, over_time, result_of, sketch, weighed

PRINTED = """\
FRITL: 12 variables, 6 edges, 2 latents (1,500 rows, paper preset, 1 warning)

edge     effect  std. error  stage       note
A --> B   0.500       0.020  regression
B --> C   -1.25        0.10  ica         confounded by L1; effect could equally be 2.00
D --> C    1200          30  fci         may be indirect or confounded
D o-> E                      fci
E <-> F                      fci
G o-o H                      fci

latent  children  stage
L1      B, C      ica
L2      I, J, K   triad

Linked to nothing: L

A --> B  A causes B
A o-> B  B does not cause A; A causes B, they share a hidden cause, or both
A o-o B  A and B are linked; the data do not say how
A <-> B  A and B share a hidden cause; neither causes the other
effect   change in B per unit of A
latent   an unmeasured common cause of its children"""


def test_a_result_prints_everything_that_limits_its_reading():
    result = result_of(every_kind(), warnings=("Careful.",))
    assert str(result) == repr(result) == PRINTED


def test_empty_columns_and_unused_symbols_are_left_out():
    assert str(sketch("A --> B")).splitlines() == [
        "Graph: 2 variables, 1 edge, 0 latents",
        "",
        "edge     stage",
        "A --> B  fci",
        "",
        "A --> B  A causes B",
    ]


def test_a_visible_edge_is_not_called_confounded():
    edges = (Edge("A", "B", "o->", "fci"), Edge("B", "C", "-->", "fci"))
    assert "B --> C  fci    may be indirect\n" in str(fb.Graph(tuple("ABC"), edges))


def test_a_partial_result_says_how_far_it_got():
    assert "PARTIAL" in (text := str(result_of(every_kind(), partial=True)))
    assert "after the regression stage" in text
    nothing = str(fb.Result(("A", "B"), partial=True))
    assert "says nothing" in nothing
    assert "Linked to nothing" not in nothing


def test_names_cannot_break_the_table():
    edges = (Edge("体重", "x", "o-o", "fci"), Edge("a\n\x1b", "x", "o-o", "fci"))
    lines = str(fb.Graph(("体重", "a\n\x1b", "x"), edges)).splitlines()
    assert lines[3:5] == ["体重    o-o x  fci", r"a\n\x1b o-o x  fci"]


def test_numbers_keep_three_digits_at_any_scale():
    values = (0.5, 123.4, 98765.4, 1.5e9, -2e-7)
    assert [*map(number_text, values)] == ["0.500", "123", "98765", "1.50e+09", "-2.00e-07"]


PRINTED_OVER_TIME = """\
FRITL: 4 variables, 7 edges, 1 latent (paper preset)

edge             lag  effect  std. error  conf.  stage       note
rain  --> rain     1   0.600       0.030   >99%  refine
rain  --> flow     1   0.800       0.040    97%  refine
rain  --> flow     2   0.300       0.040    61%  refine
flow  --> level         1.50        0.10    92%  fci/refine  curved
flow  --> level    1   0.200        0.10    70%  refine
level --> flow     1  -0.400       0.050    85%  refine
gate  o-> level            -                     refine

latent  children    conf.  stage
L1      rain, flow    75%  triad/refine

Binary: level, gate

Condition dry changed: rain, flow
Condition calm: no change was found

A --> B  A causes B
A o-> B  B does not cause A; A causes B, they share a hidden cause, or both
lag      how many rows earlier A acts
effect   change in B per unit of A; for a binary B, the change in its probability
+ or -   whether B is higher or lower where A is higher
curved   the slope varies, and the effect is its average
conf.    confidence: the probability that the finding is right
stage    of two, the first found it and the second decided it
latent   an unmeasured common cause of its children"""


def test_lags_curves_confidences_kinds_and_conditions_are_printed():
    data = {"kinds": {"rain": "continuous", "level": "binary", "gate": "binary"}}
    diagnostics = {"conditions": {"dry": ["rain", "flow"], "calm": []}}
    assert str(result_of(over_time(), data=data, diagnostics=diagnostics)) == PRINTED_OVER_TIME


PRINTED_WEIGHED = """\
FRITL: 3 variables, 3 edges, 0 latents

edge     conf.  rests on
A --> B    75%  shape
A --> C   >99%  design
B o-o C    80%

A --> B  A causes B
A o-o B  A and B are linked; the data do not say how
conf.    confidence: the probability that the finding is right; for o-o, that there is a link
rests on design: equal groups or exact crossing, as in an experiment
         shape: the shape of the noise, or of a curve"""


def test_what_each_arrow_rests_on_is_printed_in_place_of_its_stage():
    assert str(weighed()) == PRINTED_WEIGHED
