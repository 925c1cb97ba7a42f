import csv
import io
import json
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import revoada as rv

NAMES = ["<script>alert('x')</script>", '=1+1", 50%_of', "_a|b'); DROP TABLE runs;-- $\\x{$"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Hostile names, on problems that end at zero, below it, at NaN and in an exception."""
    path = tmp_path_factory.mktemp("study") / "study.db"
    problems = dict(zip(NAMES, ["floor(abs(x))^9", "x - 1e5", "log(-1 - x*x)"], strict=True))
    problems = {name: rv.Formula(text, [(-999, 999)]) for name, text in problems.items()}
    problems["broken"] = rv.Problem(lambda x: int("<b>"), [(0, 1)])
    methods = dict(zip(NAMES, ["de", "gwo", "pso"], strict=True))
    with pytest.warns(RuntimeWarning, match="only NaN"):
        rv.compare(methods, problems, 4, max_evals=900, store=path, workers=1)
    return rv.Study.load(path)


def test_names_stay_text_in_every_format(study):
    assert study.methods == tuple(NAMES)
    rows = list(csv.reader(io.StringIO(study.table("csv"))))
    assert [row[1] for row in rows[1:4]] == [NAMES[0], "'" + NAMES[1], NAMES[2]]
    assert float(rows[4][4]) == study.summary()[3].best < 0
    assert r'=1+1", 50\%\_of' in study.table("latex")
    assert r"\$\textbackslash{}x\{\$" in study.kruskal_dunn().table("latex")
    assert r"\_a\|b" in study.table("markdown")
    for table in (study.table("markdown"), study.friedman().table("html"), study.table("latex")):
        assert "<script" not in table


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_begins_with_the_conclusion(study, tmp_path):
    study.report(tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert not page.tags & {"script", "b"}
    assert [link[:14] for link in page.links] == ["data:image/png"] * 14
    places = [page.text.index(x) for x in ("12 of 48 runs failed", "ValueError", rv.__version__)]
    assert places == sorted(places)
    assert all(name in page.text for name in NAMES)


@pytest.mark.parametrize("draw", [rv.plot.convergence, rv.plot.diversity, rv.plot.boxes])
def test_plots_keep_zeros_and_negative_values_in_view(study, draw):
    for problem in study.problems:
        ax = Figure().subplots()
        assert draw(study, problem, ax=ax) is ax
        ax.figure.savefig(io.BytesIO())
        values = np.concatenate([[np.nan], *(line.get_ydata() for line in ax.lines)])
        low, high = ax.get_ylim()
        assert not np.any((values < low) | (values > high))
    assert draw(study, NAMES[0], ax=Figure().subplots()).lines


def test_the_other_plots_draw_their_data():
    problem, source = rv.problems.get("langermann"), rv.random.Logistic()
    result = rv.minimize(problem, method="pso", max_evals=300, seed=0)
    axes = iter(Figure().subplots(5))
    swarm = rv.plot.landscape(problem, result, ax=next(axes)).collections[-2]
    np.testing.assert_array_equal(swarm.get_offsets(), result.population)
    line = rv.plot.convergence(result, ax=next(axes)).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), result.history.best)
    x, y = rv.plot.return_map(source, ax=next(axes)).collections[0].get_offsets().T
    np.testing.assert_allclose(y[:50], 4 * x[:50] * (1 - x[:50]), atol=1e-9)
    bars = rv.plot.histogram(source, ax=next(axes)).patches
    assert bars[0].get_height() > 5 * bars[40].get_height()
    ranks = rv.stats.friedman({"a": [1] * 12, "b": [2] * 12, "c": [0, 1.5] * 6})
    joins = [x for x in rv.plot.critical_difference(ranks, ax=next(axes)).lines if x.get_lw() > 2]
    np.testing.assert_allclose([x.get_xdata() for x in joins], [[1.48, 1.52]])


def test_the_command_compares_and_shows_a_store(revoada, tmp_path):
    line = f"compare --store {tmp_path}/study --json"
    work = (
        "-m gwo,jde -m de:population=9,random=tent -p sphere,ackley -d 5 --runs 6 --max-evals 2e3"
    )
    status, output, _ = revoada(f"{line} {work} --centre-bias")
    content = json.loads(output)
    assert (status, len(content["summary"]), content["settings"]["max_evals"]) == (0, 12, 2000)
    assert content["centre_bias"]["gwo"]["sphere"] > 10
    assert revoada(line)[1] == output
    assert "gwo does over ten times worse" in revoada(f"compare --store {tmp_path}/study")[1]
    for bad in ("-m de", "-m de -p sphere --format xml", "-m de -p sphere --report absent/x.html"):
        status, _, error = revoada(f"compare {bad}")
        assert (status, error.count("\n")) == (2, 1)
