import math
from xml.etree import ElementTree

import attrs
import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imread

import deleve
from deleve.feedback import collecting_remarks
from deleve.output.pictures.figures import COLOURS

SHOWN = r"<script>alert(1)</script> $x^$ [bold] \x1b[31m"


def drawn(solution):
    return solution.plot(Figure().subplots())


def texts_of_svg(path):
    return [element.text for element in ElementTree.parse(path).findall(".//{*}text")]


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@attrs.frozen
class OwnPicture:
    def solve(self, task):
        return deleve.Solution(average_cost=1, bounds=(1, 1))

    def evaluate(self, terms, task):
        return self.solve(task)

    def plot(self, solution, axes):
        axes.plot(["$a$", "$b^$"], [1, 1000], color="C1", label="$c^$")
        axes.fill_between([0, 1], [1, 2], color="C1")
        axes.inset_axes((0.5, 0.5, 0.4, 0.4)).set_xticks([0], ["$d^$"])
        axes.set(xlabel="$e^$", yscale="log")
        axes.legend()


@attrs.frozen
class Direct:
    terms: dict

    def solve(self, task):
        costs = {"holding": 1, "ordering": 2}
        return deleve.Solution(average_cost=3, bounds=(3, 3), strategy=self.terms, costs=costs)

    def evaluate(self, terms, task):
        return self.solve(task)


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_same_solution_gives_the_same_file(awkward, tmp_path, name, start):
    awkward.save(path := tmp_path / name)
    first = path.read_bytes()
    awkward.save(path)
    assert first.startswith(start)
    assert path.read_bytes() == first


def test_a_flat_picture_gets_a_flat_figure(awkward, tmp_path):
    awkward.save(tmp_path / "a.png")
    height, width, _ = imread(tmp_path / "a.png").shape
    assert height < width / 2


def test_a_title_and_names_show_as_typed(awkward, tmp_path):
    awkward.save(tmp_path / "a.svg")
    texts = texts_of_svg(tmp_path / "a.svg")
    assert SHOWN in texts
    assert SHOWN[:27] + "…" in texts


def test_a_plugins_texts_are_literal_and_the_callers_are_left_alone(tmp_path):
    axes = Figure().subplots()
    axes.set_title("$y^2$")
    assert deleve.solve(OwnPicture()).plot(axes) is axes
    with mpl.rc_context({"svg.fonttype": "none"}):
        axes.figure.savefig(tmp_path / "a.svg")
    texts = texts_of_svg(tmp_path / "a.svg")
    assert {"$a$", "$b^$", "$c^$", "$d^$", "$e^$"} <= set(texts)
    assert not [text for text in texts if text and ("y^2" in text or "mathdefault" in text)]


def test_colours_last_without_changing_the_callers_style():
    before = dict(mpl.rcParams)
    axes = drawn(deleve.solve(OwnPicture()))
    axes.figure.draw_without_rendering()
    colours = [axes.lines[0].get_color(), axes.collections[0].get_facecolor()[0]]
    assert [to_hex(colour).upper() for colour in colours] == [COLOURS[1]] * 2
    assert dict(mpl.rcParams) == before


def test_without_axes_there_is_a_new_pyplot_figure(awkward):
    from matplotlib import pyplot

    axes = awkward.plot()
    assert pyplot.gca() is axes
    pyplot.close(axes.figure)


def test_letters_that_the_font_lacks_get_a_note_and_no_warning(awkward, tmp_path, recwarn):
    with collecting_remarks() as remarks:
        attrs.evolve(awkward, title="在庫").save(tmp_path / "a.png")
    assert "font lacks" in remarks.notes[0]
    assert not recwarn.list


def test_a_failing_picture_leaves_the_earlier_file(awkward, tmp_path):
    class Failing:
        def plot(self, solution, axes):
            raise deleve.DeleveError("no picture")

    (path := tmp_path / "a.png").write_text("earlier")
    with pytest.raises(deleve.DeleveError, match="no picture"):
        attrs.evolve(awkward, problem=Failing()).save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_one_variable_shows_the_decision_in_each_state(awkward):
    waiting, acting = drawn(awkward).lines
    assert waiting.get_xdata().tolist() == [0, 1, 2, 3, 4]
    assert acting.get_xdata().tolist() == [5, 6, 7, 8, 9]


def two_queues(size, label):
    """Each queue grows at random, and emptying both is an intervention."""

    def wait(state):
        a, b = state
        if max(state) < size - 1:
            return deleve.Step({(a + 1, b): 0.5, (a, b + 1): 0.5}, time=1, cost=a + 2 * b)
        return None

    def empty(state):
        return {label(state): deleve.Step((0, 0), cost=30)} if any(state) else {}

    return deleve.Model(deleve.ProductSpace({"a": range(size), "b": range(size)}), wait, empty)


def test_two_variables_give_a_map():
    solution = deleve.solve(two_queues(8, lambda _: "empty"))
    axes = drawn(solution)
    assert (axes.get_xlabel(), axes.get_ylabel(), legend_of(axes)) == ("a", "b", ["wait", "empty"])
    acting = {(row["state"]["b"], row["state"]["a"]) for row in solution.strategy["interventions"]}
    assert set(map(tuple, np.argwhere(axes.images[0].get_array() == 1).tolist())) == acting


def test_many_decisions_get_a_scale_or_share_a_colour():
    amounts = drawn(deleve.solve(two_queues(12, sum)))
    assert amounts.images[1].get_array().max() == 22
    assert legend_of(drawn(deleve.solve(two_queues(12, str))))[-1] == "any other"


def test_a_continuous_model_has_a_bar_for_each_mode():
    renew = deleve.Move(point=0, cost=8, where=(0.1, 10))
    mode = deleve.Mode(0, 10, drift=1, cost_rate=lambda age: age, interventions={"renew": renew})
    axes = drawn(deleve.solve(deleve.ContinuousModel({"running": mode}, variable="age")))
    assert (axes.get_xlabel(), legend_of(axes)) == ("age", ["wait", "renew", "after renew"])
    assert axes.patches[-1].get_x() == pytest.approx(math.sqrt(2 * 8), rel=1e-3)


def test_a_direct_method_shows_its_lists_or_else_its_costs():
    assert drawn(deleve.solve(Direct({"lot": [3, 2, 0]}))).lines[0].get_ydata().tolist() == [
        3,
        2,
        0,
    ]
    assert [bar.get_width() for bar in drawn(deleve.solve(Direct({"lot": 3}))).patches] == [1, 2]
