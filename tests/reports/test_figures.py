"""Figures draw what the cells say, and mention whatever they leave out."""

import io
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import attrs
import matplotlib as mpl
import matplotlib.style
import numpy as np
import pytest
from helpers import SMALL, one_cell

import ivpe_sim
from ivpe_sim import InputError, Results
from ivpe_sim.reports.figures.catalogue import page_figures
from ivpe_sim.reports.figures.studies import Study


def experiment(**settings):
    usual = {"adversary": "adaptive", "trials": 500, "workers": 1}
    return ivpe_sim.experiment(**SMALL | usual | settings)


@pytest.fixture(scope="module")
def cell():
    return one_cell(adversary="adaptive", trials=2000)


@pytest.fixture(scope="module")
def repeated():
    return experiment(repetitions=[1, 2, 4], adversary=["adaptive", "lie-at-root"])


def varied(cell, changes):
    """Copies of a cell, whose verifier declares no bound of its own unless one is given."""
    changes = [{"bound": each.get("tight_bound", cell.bound)} | each for each in changes]
    return Results(1, tuple(attrs.evolve(cell, **each) for each in changes), 1e-6)


def drawn(axes, label):
    """The points of every line with this label."""
    lines = [line for line in axes.lines if line.get_label() == label]
    return [tuple(point) for line in lines for point in line.get_xydata().tolist()]


def joins(axes):
    """The places that each of the series' thin lines passes through."""
    lines = [line for line in axes.lines if line.get_linewidth() == 0.8 and line.get_zorder() == 3]
    return [[x for x, y in line.get_xydata() if not math.isnan(y)] for line in lines]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def notes(figure):
    captions = [text for text in figure.texts if text.get_text() != figure.get_suptitle()]
    return " ".join(text.get_text() for text in captions).replace("\n", " ")


def row_names(axes):
    return [text.get_text() for text in axes.get_yticklabels()]


def test_amplification_draws_the_counts_and_labels_the_rest(repeated):
    (axes,) = (figure := repeated.figure()).axes
    assert drawn(axes, "adaptive") == [(c.repetitions, c.rate) for c in repeated.cells[::2]]
    limits = [(c.repetitions, c.interval[1]) for c in repeated.cells[1::2]]
    assert drawn(axes, "lie-at-root") == limits
    assert drawn(axes, "predicted") == [(m, pytest.approx((175 / 256) ** m)) for m in (1, 2, 4)]
    assert axes.get_yscale() == "log"
    assert {"1/2", "upper limit"} <= {*legend(figure)}
    for words in ("η = 2, c = 2, r = 4", "500 trials a cell", "99%"):
        assert words in notes(figure)


def test_only_unmeasured_repetitions_are_extrapolated(cell, repeated):
    assert "extrapolated from m = 1" in legend(varied(cell, [{}]).figure("amplification"))
    assert "extrapolated from m = 1" not in legend(repeated.figure("amplification"))


def test_bounds_are_curves_through_the_cells_own():
    results = experiment(c=[2, 4, 16])
    (axes,) = results.figure().axes
    for label, escape in ("tight bound", 0.5), ("paper's bound", 1):
        c, bound = np.array(drawn(axes, label)).T
        assert len(c) > 100
        assert bound == pytest.approx(1 - (1 - escape / c) ** 4)
    curve = dict(drawn(axes, "tight bound"))
    assert [curve[c.c] for c in results.cells] == pytest.approx(
        [c.tight_bound for c in results.cells]
    )
    assert joins(axes) == []  # Straight lines between the cells would lie above the curve.


def test_cells_with_other_bounds_or_seeds_never_share_a_line():
    sweep = {"d": None, "rounds": [1, 2, 3], "c": [2, 3], "repetitions": [1, "paper"], "trials": 10}
    cells = tuple(cell for seed in (1, 2) for cell in experiment(**sweep, seed=seed).cells)
    figure = Results(1, cells, 1e-6).figure("rates")
    assert [axes.get_title() for axes in figure.axes] == [
        "c = 2, m = 1",
        "c = 2, the paper's m = 2 to 8",
        "c = 3, m = 1",
        "c = 3, the paper's m = 2 to 4",
    ]
    assert legend(figure)[:2] == ["seed = 1", "seed = 2"]
    dashes = [
        (c.rounds, c.tight_bound) for c in cells if (c.c, c.seed) == (2, 1) and c.repetitions > 1
    ]
    assert drawn(figure.axes[1], "tight bound") == dashes
    assert "the axis also changes m" in notes(figure)


def test_the_axis_is_what_was_swept_and_not_what_follows_from_it():
    (axes,) = experiment(eta=[2, 4, 16], repetitions="tight").figure().axes
    assert axes.get_xlabel().endswith("η")
    for sweep in {"d": [5, 6, 8, 9]}, {"d": [16, 256, 4096], "eta": None, "c": None}:
        (axes,) = experiment(**sweep).figure().axes
        assert axes.get_xlabel() == "coefficients d"


def test_fields_lie_along_their_size(cell):
    results = varied(cell, [{"field": name} for name in ("5", "2^8", "goldilocks")])
    (axes,) = results.figure().axes
    assert [x for x, _ in drawn(axes, "adaptive")] == pytest.approx([math.log2(5), 8, 64])
    assert axes.get_xlabel() == "size of the field (bits)"


@pytest.mark.slow
def test_every_cell_has_a_row_or_is_counted_as_missing(cell):
    def with_rows(count):
        rows = [
            {"strategy": f"s{n}", "verdict": "within" if n < 200 else "violated"}
            for n in range(count)
        ]
        return varied(cell, rows).figure()

    figure = with_rows(60)
    assert [t.get_text() for t in figure.axes[0].get_yticklabels()] == [f"s{n}" for n in range(60)]
    assert "Not shown" not in notes(figure)
    said = notes(with_rows(203))
    assert "Not shown: 3 of 203 cells" in said
    assert "VIOLATED but not marked here: 3 cells" in said


def test_cells_that_differ_in_nothing_recorded_are_both_drawn(cell):
    (axes,) = varied(cell, [{"rate": 0.25}, {"rate": 0.5}]).figure().axes
    assert (drawn(axes, "run 1"), drawn(axes, "run 2")) == ([(0.25, 1)], [(0.5, 0)])


def test_many_strategies_get_a_panel_each(cell):
    sweep = [{"strategy": f"s{n}", "c": Fraction(c)} for n in range(14) for c in (2, 3, 4)]
    figure = varied(cell, sweep).figure()
    assert [axes.get_title() for axes in figure.axes] == [f"s{n}" for n in range(14)]
    assert all(len(drawn(axes, axes.get_title())) == 3 for axes in figure.axes)


def test_a_series_keeps_its_look_in_every_figure():
    strategies = ["honest", "lazy", "adaptive"]
    results = experiment(adversary=strategies, network={"latency": [0.1, 0.2]}, trials=10)
    looks = [
        {
            (line.get_color(), line.get_marker())
            for line in results.figure(name).axes[0].lines
            if line.get_label() == "adaptive"
        }
        for name in ("rates", "network")
    ]
    assert len(looks[0]) == 1
    assert looks[0] == looks[1]


def test_violated_and_untested_cells_are_marked(cell):
    kinds = {2: {}, 3: {"verdict": "violated"}, 4: {"conclusive": False}}
    (axes,) = varied(cell, [{"c": Fraction(c), **kind} for c, kind in kinds.items()]).figure().axes
    assert drawn(axes, "violated") == [(3, cell.rate)]
    markers = [line for line in axes.lines if line.get_label() == "adaptive"]
    assert [[*line.get_xdata()] for line in markers if line.get_alpha() < 1] == [[4]]


def test_no_figure_hides_a_violation(cell):
    network = {"network": {"latency": 0.1}, "simulated_seconds": 1.0}
    honest = {"strategy": "honest", "false_claims": 0, "verdict": "violated"}
    results = varied(cell, [network, network | honest])
    assert "VIOLATED" not in notes(results.figure("rates"))
    for name in "amplification", "caught", "network":
        assert notes(results.figure(name)).startswith("VIOLATED but not marked here: 1 cell.")


def test_failed_trials_are_mentioned(cell):
    results = varied(cell, [{}, {"strategy": "lazy", "failed": 5}])
    for name in "rates", "caught":
        assert "In 1 cell, a time-out or a broken link" in notes(results.figure(name))


def test_along_d_the_bounds_rise_a_step_with_each_round():
    (axes,) = experiment(d=[3, 4, 5, 20]).figure().axes
    d, bound = np.array(drawn(axes, "tight bound")).T
    assert len(d) > 100
    assert bound == pytest.approx(1 - 0.75 ** np.ceil(np.log2(d.round())))


@pytest.mark.parametrize("name", ["rates", "amplification"])
@pytest.mark.parametrize("settings", [[(2, 1), (2, 30)], [(2, 1), (2, 2), (2, 3), (64, 20)]])
def test_panels_share_their_scales(cell, name, settings):
    sweep = [
        {"c": Fraction(c), "eta": c, "repetitions": m, "tight_bound": (1.4 / c) ** m}
        for c, m in [*settings, (3, 1)]
    ]
    panels = varied(cell, sweep).figure(name).axes
    assert len(panels) > 1
    scales = {(a.get_xscale(), a.get_xlim(), a.get_yscale(), a.get_ylim()) for a in panels}
    assert len(scales) == 1


def test_rows_put_false_claims_first_and_the_best_on_top():
    strategies = ["honest", "lie-at-root", "adaptive", "cover-until"]
    left, right = experiment(adversary=strategies, repetitions=[1, 2], trials=100).figure().axes
    assert row_names(left) == ["adaptive", "cover-until", "lie-at-root", "honest (true claim)"]
    assert [row for _, row in drawn(right, "adaptive")] == [0]


def test_a_variants_bound_is_drawn_beside_the_usual_two():
    results = experiment(verifier=["real", "reads-last-round"], repetitions=[1, 2, 3], trials=50)
    (axes,) = (figure := results.figure()).axes
    declared = [(m, pytest.approx((37 / 64) ** m)) for m in (1, 2, 3)]
    assert drawn(axes, "bound declared by reads-last-round") == declared
    assert {"tight bound", "paper's bound"} <= {*legend(figure)}
    once = tuple(cell for cell in results.cells if cell.repetitions == 1)
    (axes,) = attrs.evolve(results, cells=once).figure().axes
    row = row_names(axes).index("reads-last-round verifier")
    assert drawn(axes, "declared bound") == [(37 / 64, row - 0.5), (37 / 64, row + 0.5)]


@pytest.mark.parametrize("rate", [0, 1e-17])
def test_a_rough_estimate_shows_its_upper_limit(cell, rate):
    rough = {"estimate": True, "rate": rate, "interval": (0, 0.01), "tight_bound": 1e-7}
    (axes,) = (figure := varied(cell, [rough]).figure()).axes
    assert drawn(axes, "adaptive (estimate)") == [(rate, 0)] * (rate > 0) + [(0.01, 0)]
    assert [text.get_text() for text in axes.texts] == ["≤ 0.0100"]
    assert "upper limit" in legend(figure)


def test_the_bars_of_where_trials_ended_add_up(cell):
    ends = {"trials": 100, "caught": {"round 2": 50, "table": 20}, "failed": 5, "accepted": 25}
    (axes,) = varied(cell, [ends]).figure("caught").axes
    parts = {bars.get_label(): (bars[0].get_x(), bars[0].get_width()) for bars in axes.containers}
    assert list(parts) == ["round 2", "table", "failed", "accepted"]
    assert sum(parts.values(), ()) == pytest.approx((0, 0.5, 0.5, 0.2, 0.7, 0.05, 0.75, 0.25))


def test_without_its_caption_a_figure_keeps_its_legend_and_its_warnings(repeated):
    bare = repeated.figure(caption=False)
    assert (notes(bare), legend(bare)) == ("", legend(repeated.figure()))
    said = notes(attrs.evolve(repeated, complete=False).figure(caption=False))
    assert "PARTIAL" in said
    assert "Setting" not in said


def test_a_strategy_without_the_swept_option_is_still_drawn_and_judged(cell):
    lazy = [{"strategy": "lazy", "options": {"skip": n}} for n in (1, 2, 3)]
    (axes,) = (figure := varied(cell, [*lazy, {"verdict": "violated"}]).figure()).axes
    assert drawn(axes, "adaptive") == drawn(axes, "violated") == [(1.04, cell.rate)]
    assert "no 'skip' are drawn in the right margin" in notes(figure)


def test_no_line_crosses_from_dense_to_sparse(cell):
    sweep = [{"rounds": r, "shape": (2**r,), "d": 2**r, "sparse": r > 4} for r in (2, 4, 6, 8)]
    (axes,) = varied(attrs.evolve(cell, rate=0.1), sweep).figure().axes
    assert joins(axes) == [[2, 4], [6, 8]]
    labels = [(text.get_text().split()[0], text.get_position()[0]) for text in axes.texts]
    assert labels == [("dense", 5), ("sparse", 5)]


def test_widened_intervals_are_mentioned(cell):
    said = notes(varied(cell, [{"effective_trials": 40.0}]).figure())
    assert "widened in 1 cell" in said


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rates", "amplification"])
@pytest.mark.parametrize("bits", [128, 1024])
def test_estimates_are_labelled_and_in_view(cell, name, bits):
    rates = {2 * b: 2.0**-b for b in (1, bits // 2, bits)}
    sweep = [
        {
            "repetitions": m,
            "rate": p,
            "interval": (p / 2, p * 2),
            "tight_bound": p,
            "estimate": True,
            "predicted": None,
        }
        for m, p in rates.items()
    ]
    (axes,) = (figure := varied(cell, sweep).figure(name)).axes
    figure.savefig(io.BytesIO(), format="svg")
    assert drawn(axes, "adaptive (estimate)") == list(rates.items())
    assert 0 < axes.get_ylim()[0] < 2.0**-bits
    assert {128: "2⁻¹²⁸", 1024: "2⁻¹⁰²⁴"}[bits] in [t.get_text() for t in axes.get_yticklabels()]
    assert axes.get_ylabel().startswith("estimated")
    assert "tilted coins" in notes(figure)


def test_tilted_rejections_are_left_out_with_a_word(cell):
    figure = varied(cell, [{}, {"strategy": "lazy", "estimate": True}]).figure("caught")
    assert [text.get_text() for text in figure.axes[0].get_yticklabels()] == ["adaptive"]
    assert "1 of 2 cells, whose coins were tilted" in notes(figure)
    with pytest.raises(InputError, match="fair coins"):
        varied(cell, [{"estimate": True}]).figure("caught")


def test_rates_far_above_a_tiny_bound_keep_a_linear_axis(cell):
    sweep = [{"options": {"tries": 2**k}, "tight_bound": 2.0**-40} for k in range(10, 14)]
    (axes,) = varied(cell, sweep).figure().axes
    assert (axes.get_xscale(), axes.get_yscale(), axes.get_xlabel()) == ("log", "linear", "tries")
    assert "tight bound 9.1e-13" in axes.get_title()


def test_exact_rates_are_written_as_fractions(cell):
    sweep = [{"verifier": name, "exact": Fraction(7, 16)} for name in ("real", "mine.py:V")]
    (axes,) = (figure := varied(cell, sweep).figure()).axes
    assert [text.get_text() for text in axes.texts] == ["7/16"] * 2
    assert "Setting: adaptive" in notes(figure)
    assert "Error bars" not in notes(figure)


def test_a_strategy_from_a_script_keeps_its_name(cell):
    network = {"latency": 0.1, "bandwidth": None}
    script = {"strategy": "__main__:Mine", "network": network, "simulated_seconds": 1.0}
    assert legend(varied(cell, [script]).figure("network")) == ["__main__:Mine"]


def test_a_run_that_lacks_whole_cells_is_called_partial(repeated):
    assert notes(attrs.evolve(repeated, complete=False).figure()).startswith("PARTIAL")


ODD_SETTINGS = {
    "text.usetex": True,
    "axes.formatter.use_mathtext": True,
    "figure.autolayout": True,
    "figure.dpi": 30,
    "font.family": "serif",
    "font.size": 30,
    "font.weight": "bold",
    "lines.linewidth": 9,
    "lines.marker": "*",
    "savefig.transparent": True,
    "xtick.minor.visible": True,
    "ytick.labelsize": 2,
    "axes.grid": True,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rates", "caught"])
def test_the_users_own_settings_change_nothing(repeated, tmp_path, name):
    def picture():
        ivpe_sim.report(repeated, tmp_path / "f.png", figure=name)
        return (tmp_path / "f.png").read_bytes()

    usual = picture()
    with mpl.style.context(["dark_background", ODD_SETTINGS]):
        assert picture() == usual


@pytest.mark.slow
def test_two_threads_draw_alike_and_write_to_no_setting(repeated, tmp_path, monkeypatch):
    def picture(number):
        ivpe_sim.report(repeated, path := tmp_path / f"{number}.svg")
        return path.read_bytes()

    alone, written = picture(0), []
    for method in "__setitem__", "_set", "_update_raw":
        monkeypatch.setattr(mpl.RcParams, method, lambda *call: written.append(call), False)
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(picture, [1, 2])) == [alone, alone]
    assert not written


def test_the_page_leads_with_the_rates(repeated):
    for cells, first in (repeated.cells, "amplification"), (repeated.cells[-2:], "rates"):
        assert [name for name, _ in page_figures(Study(cells))] == [first, "caught"]


def test_what_cannot_be_drawn(repeated):
    with pytest.raises(InputError, match="did you mean 'rates'"):
        repeated.figure("rate")
    with pytest.raises(InputError, match="no finished trials"):
        Results(1, (), 1e-6).figure()
