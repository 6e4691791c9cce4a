"""A report's tables and figures, as a paper needs them."""

import re
import shutil
import subprocess

import matplotlib
import pandas as pd
import pytest
from matplotlib.figure import Figure

from crowdopt.benchmarks import bench, load_results, report
from crowdopt.benchmarks.comparison import for_summaries
from crowdopt.benchmarks.intervals import over_draws
from crowdopt.benchmarks.plots import style
from crowdopt.benchmarks.reports.figures import draw_curve, draw_profile, print_style, render
from crowdopt.benchmarks.reports.look import Look
from crowdopt.benchmarks.reports.section import Section
from crowdopt.benchmarks.reports.tables import metric_table
from crowdopt.benchmarks.sweeps.planning import plan
from crowdopt.benchmarks.sweeps.suite import read_suite
from crowdopt.instances import generate, write

AWKWARD = "β_1 & 100% WWWWWWWWWWWWWWWWWWWW 我的 $x^2$ [a]"


def made_up(gaps, look=None, bounded=(), infeasible=()):
    """`gaps` has for each method and swept value one gap an instance; None is a failed run."""
    rows = [
        {"method": method, "parameters": {"n": n}, "instance": f"g n={n} #{k}", "gap": gap}
        | {"reference": "bound" if (n, k) in bounded else "optimum"}
        | ({"reference": "infeasible"} if (n, k) in infeasible else {})
        for method, by_value in gaps.items()
        for n, values in by_value.items()
        for k, gap in enumerate(values)
    ]
    table = pd.DataFrame(rows).astype({"gap": float})
    table = table.assign(objective=100 * (1 - table["gap"]), bound=100.0, ratio=1 + table["gap"])
    table = table.assign(problem="gap", sense="max", seconds=0.25, status="", message="failed")
    return Section(1, "g", for_summaries(table), {"swept": ["n"]}, {}, look or Look())


CROSSING = {
    "a": {10: [0.01, 0.03], 25: [0.2, 0.2], 70: [0.0, None]},
    "b": {10: [0.05, 0.05], 25: [0.1, 0.1], 70: [0.3, 0.3]},
}


def test_a_row_for_each_value_and_a_column_for_each_method():
    section = made_up(CROSSING, bounded=[(25, 1)])
    assert section.tables["paper"].as_markdown().splitlines() == [
        "| n | proved | a | b |",
        "|---|--:|--:|--:|",
        "| *Gap (%)* |  |  |  |",
        "| 10 | 2/2 | 2.00 ± 34.62 | 5.00 |",
        "| 25 | 1/2 | 20.0† | 10.0† |",
        "| 70 | 2/2 | 0.00 (1/2) | 30.0 |",
        "| *Time (s)* |  |  |  |",
        *(f"| {n} |  | 0.250 | 0.250 |" for n in (10, 25, 70)),
    ]
    assert all(words in section.tables["paper"].note for words in ("Too few", "no interval"))
    assert "†" not in made_up(CROSSING).tables["paper"].as_markdown()


def bold(section):
    table = section.tables["paper"].data
    return table.loc[table["bold"], ["n", "method"]].sum(axis=1).tolist()


def test_only_a_test_sets_a_method_in_bold_or_names_it_best():
    low, high, mixed = [0.1] * 8, [0.2] * 8, [0.05, 0.2] * 4
    section = made_up({"a": {1: low, 2: high, 3: low}, "b": {1: high, 2: low, 3: mixed}})
    assert bold(section) == ["1a", "2b"] and "a at 1; b at 2." in section.tables["gaps"].note
    assert section.tables["paper"].data["best"].tolist() == [True, False, False, True, True, False]
    assert bold(made_up({"a": {1: low}, "b": {1: mixed}, "c": {1: high}})) == ["1a", "1b"]
    assert bold(made_up({"a": {1: low}, "b": {1: high}, "c": {1: [0, None] * 4}})) == ["1a"]
    # Six wins are enough for one row, but not for the better of two.
    assert bold(made_up({"a": {1: low[:6]}, "b": {1: high[:6]}})) == ["1a"]
    assert not bold(made_up({"a": {1: low[:6], 2: low[:6]}, "b": {1: high[:6], 2: low[:6]}}))


def test_pooled_tables_and_curves_count_draws():
    once = {"a": {1: [0.1, 0.2, 0.4]}, "b": {1: [0.2, 0.4, 0.5]}}
    often = made_up({method: dict.fromkeys(range(8), gaps[1]) for method, gaps in once.items()})
    halves = made_up(once).tables["gaps"].data["± 95%"].tolist()
    assert often.tables["gaps"].data["± 95%"].tolist() == pytest.approx(halves)
    assert "24 instances from 3 independent draws" in often.tables["gaps"].note
    assert "Too few draws: a winner needs 6." in often.tables["pairs"].note
    runs = often._runs.assign(parameters=[{"other": 0}] * 48)
    draw_curve(runs, ax := Figure().add_subplot(), "other", "gap", Look())
    assert ax.collections[0].get_segments()[0][1, 1] == pytest.approx(100 * (0.7 / 3 + halves[0]))


def test_one_instance_has_its_interval_over_seeds_however_often_they_are_listed():
    runs = pd.DataFrame({"instance": "i", "seed": [0, 1, 2], "gap": [0.1, 0.2, 0.4]})
    assert over_draws(pd.concat([runs] * 8), "gap") == pytest.approx(over_draws(runs, "gap"))


def test_the_time_profile_has_one_time_for_each_method_and_instance():
    runs = made_up({"fast": {1: [0, 0]}, "slow": {1: [0, 0]}})._runs
    seeds = [runs.assign(seconds=[1 + k, 1 + k, 6, 12]) for k in range(5)]
    runs = pd.concat(seeds, ignore_index=True)
    runs.loc[3, "objective"] = None
    draw_profile(runs, ax := Figure().add_subplot(), "seconds")
    fast, slow = (line.get_xydata()[1:-1].tolist() for line in ax.lines)
    assert (fast, slow) == ([[1, 0.5], [1, 1]], [[2, 0.5]])


def test_a_table_of_objectives_marks_the_cells_with_failures():
    runs = made_up(CROSSING)._runs
    table = metric_table(
        runs, {"n": runs["parameters"].map(lambda at: str(at["n"]))}, "objective", "x", "x"
    )
    assert table.rows[2] == ["70", "100 (1/2)", "70.0"]


def test_an_infeasible_instance_is_no_failure_and_is_not_left_out_in_silence():
    tables = made_up({"a": {10: [0.01, None]}, "b": {10: [0.05, None]}}, None, (), [(10, 1)]).tables
    assert "| 10 | 1/1 | 1.00 | 5.00 |" in tables["paper"].as_markdown()
    assert all(
        "Left out: 1 infeasible instance." in tables[name].note for name in ("paper", "gaps")
    )
    assert "failures" not in tables and len(tables["references"].rows) == 2


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(("layout", "inches"), [("", 3.15), ("twocolumn", 3.15), ("twocolumn", 7)])
def test_tables_compile_and_fit_unless_they_are_made_too_wide(layout, inches, tmp_path):
    names = [AWKWARD, "my_method.py:by_density", *(f"method {k}" for k in range(7))]
    section = made_up(dict.fromkeys(names, CROSSING["a"]), bounded=[(25, 1)])
    body = "\n".join(table.as_latex(inches, 8) for table in section.tables.values())
    paper = rf"\documentclass[{layout}]{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(paper, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert ran.returncode == 0 and (b"Overfull" in ran.stdout) == (inches == 7)


def curve(section, look):
    with print_style(look, section.text):
        (draw,) = [draw for name, _, draw in section.figures() if name == "curve1-gap"]
        draw(ax := Figure().add_subplot())
        return ax, render(draw, ("pdf",))["pdf"]


def test_a_figure_is_fit_for_print():
    look = Look(width=4, font_size=11, labels={"b": "Ours", "n": "size"}, order=["b"])
    ax, pdf = curve(made_up(CROSSING, look, bounded=[(25, 1)]), look)
    lines, labels = ax.get_legend_handles_labels()
    assert labels == ["Ours", "a (5/6 valid)", "hollow: to a bound"]
    assert ax.get_xlabel() == "size"
    assert lines[0].get_marker() != lines[1].get_marker()
    assert lines[0].get_linestyle() != lines[1].get_linestyle()
    assert ax.get_xticks().tolist() == [10, 25, 70] and ax.xaxis.label.get_fontsize() == 11
    hollow = [line for line in ax.lines if line.get_markerfacecolor() == "white"]
    assert [list(line.get_xdata()) for line in hollow] == [[25], [25], []]
    assert b"/MediaBox [ 0 0 288 " in pdf and b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_a_function_may_be_named_without_its_file():
    methods = ["a.py:mine", "a.py:other", "b.py:other"]
    look = Look(labels={"mine": "Ours"}, order=["other"], mine="Ours").with_full_names(methods)
    assert (look.mine, look.label("a.py:mine"), look.order) == ("a.py:mine", "Ours", ["other"])


def test_a_users_style_is_respected():
    own = {"font.size": 13, "axes.prop_cycle": matplotlib.cycler(color=["red", "navy"])}
    with matplotlib.rc_context(own):
        ax, _ = curve(made_up(CROSSING), Look())
    assert [line.get_color() for line in ax.get_legend_handles_labels()[0]] == ["red", "navy"]
    assert ax.xaxis.label.get_fontsize() == 13


def test_characters_without_a_font_give_a_warning(monkeypatch, caplog):
    monkeypatch.setattr(style, "_installed", lambda: iter(()))
    assert style.families_for("é and β", ["DejaVu Sans"]) == ["DejaVu Sans"] and not caplog.text
    style.families_for("貪欲法", ["DejaVu Sans"])
    assert "no installed font has the characters" in caplog.text


def test_files_get_a_row_for_each_size_and_the_page_says_how_to_repeat_it(crowdopt, tmp_path):
    for k, jobs in enumerate((4, 4, 6)):
        write(generate("gap", agents=2, jobs=jobs, seed=k), tmp_path / f"{k}.json")
    (tmp_path / "s.toml").write_text('files = ["?.json"]\nmethods = ["oca", "bound"]')
    bench("s.toml", "out", jobs=1)
    assert crowdopt("report", "out", "--label", "oca=OCA", "--width", "3.5").code == 0
    table = (tmp_path / "out/report/1-group-1-paper.md").read_text(encoding="utf-8")
    assert re.search(r"agents × jobs \| proved \| OCA.*2 × 4 \| 2/2.*2 × 6 \| 1/1", table, re.S)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    ending = page.partition("To repeat this")[2]
    assert "crowdopt bench s.toml --out out --jobs 1\ncrowdopt report out --width 3.5" in ending
    assert "highspy" in ending and "cores" in ending and re.search(r"bound only<.*≤ \d", page)
    for wrong in (("--order", "occa"), ("--label", "oca"), ("--width", "0"), ("--style", "none")):
        assert crowdopt("report", "out", *wrong).code == 2
    assert report(load_results("out")[:0], "empty.html").exists()


def test_a_sweep_notices_a_declared_data_file(tmp_path):
    def keys(declared, content):
        (tmp_path / "weights.txt").write_text(content)
        (tmp_path / "s.toml").write_text(f'generate = "gap"\nmethods = ["oca"]\n{declared}')
        return set(plan(read_suite(tmp_path / "s.toml")).tasks)

    declared = 'data = ["weights.*"]'
    assert keys(declared, "1") == keys(declared, "1") and keys("", "1") == keys("", "2")
    assert not keys(declared, "1") & keys(declared, "2")
