"""The page in a real browser, and its copy of the verifier against the Python one."""

import functools
import itertools
import os
import random
import re
import shutil
from fractions import Fraction

import numpy as np
import pytest
from helpers import COVERING, one_cell, problem, vectors
from playwright.sync_api import sync_playwright

import ivpe_sim
from ivpe_sim import Claim, Split, Verdict, Verifier
from ivpe_sim.algebra.polynomials import DensePolynomial
from ivpe_sim.inputs.options import field_of
from ivpe_sim.net.frames import decode
from ivpe_sim.protocol.coins import ScriptedCoins
from ivpe_sim.protocol.table import build_table
from ivpe_sim.teach.examples import EXAMPLE

pytestmark = pytest.mark.slow

PROJECTOR, PHONE = {"width": 1280, "height": 720}, {"width": 360, "height": 740}

SEEDED = """{
  let state = 1;
  Math.random = () => (state = state * 48271 % 2147483647) / 2147483647;
}"""

OVERFLOWING = """() => [document.documentElement, ...document.querySelectorAll(".panel")]
  .filter((each) => each.scrollWidth > each.clientWidth + 1
    || (innerWidth > 900 && each.scrollHeight > each.clientHeight + 1))
  .map((each) => `${each.id || each.tagName} in ${document.getElementById("title").textContent}`)"""

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture(scope="module")
def browser():
    names = os.environ.get("IVPE_BROWSER", "chromium"), "chromium-browser", "google-chrome"
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        why = "no Chromium on the PATH; install one or name it in IVPE_BROWSER"
        (pytest.fail if os.environ.get("IVPE_REQUIRE_BROWSER") else pytest.skip)(why)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


def new_tab(browser):
    tab = browser.new_page()
    tab.set_default_timeout(120_000)
    tab.add_init_script(SEEDED)
    return tab


@pytest.fixture(scope="module")
def shared_tab(browser):
    """Opening a tab costs more than most tests do."""
    return new_tab(browser)


@pytest.fixture
def clock_tab(browser):
    """A tab in which time passes only when a test says so, which cannot be undone."""
    tab = new_tab(browser)
    tab.clock.install(time=0)
    tab.clock.pause_at(10**6)
    yield tab
    tab.close()


@pytest.fixture
def show(shared_tab, tmp_path):
    """Opens a page; afterwards there must have been no console message and no other request."""
    trouble, path, listening = [], tmp_path / "page.html", []
    listeners = {
        "console": lambda message: trouble.append(message.text),
        "pageerror": lambda error: trouble.append(error),
        "request": lambda request: request.url == path.as_uri() or trouble.append(request.url),
    }

    def show(demo=None, tab=shared_tab):
        for event, listener in listeners.items():
            tab.on(event, listener)
            listening.append((tab, event, listener))
        (demo or usual()).save(path)
        tab.set_viewport_size(PROJECTOR)
        tab.emulate_media(color_scheme="light", reduced_motion="reduce")
        tab.goto(path.as_uri())
        return tab

    yield show
    for tab, event, listener in listening:
        tab.remove_listener(event, listener)
    assert trouble == []


@functools.cache
def usual():
    return ivpe_sim.demo()


def text(page, selector):
    """Without the characters that only keep a line from breaking."""
    return " ".join(page.inner_text(selector).replace("\u2060", "").split())


def title(page):
    return text(page, "#title")


def focus(page):
    return page.evaluate("document.activeElement.id || document.activeElement.innerText")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def colour(page, selector, part="color"):
    return page.eval_on_selector(selector, "(e, part) => getComputedStyle(e)[part]", part)


def at_each_step(page, function):
    """Step through the first part, and list what the JavaScript function returns at each step.

    The keys are pressed from within the page, because a real key waits for the screen.
    """
    return page.evaluate(f"""() => {{
      const found = [];
      const press = (key) =>
        document.body.dispatchEvent(new KeyboardEvent("keydown", {{ key, bubbles: true }}));
      press("1");
      press("Home");
      for (let step; step !== $("counter").textContent; press("ArrowRight")) {{
        step = $("counter").textContent;
        found.push(({function})());
      }}
      return found;
    }}""")


def overflows_on_the_way(page):
    return [each for found in at_each_step(page, OVERFLOWING) for each in found]


def python_accepts(table, x, claim, splits, challenges):
    """The real verifier's verdict on these messages, with these challenges as its coins."""
    field = table.parameters.field
    verifier = Verifier(table, field.array([x]), ScriptedCoins(np.array([challenges])))
    sent = [Split(level, field.pack(field.array([[v]]))) for level, v in enumerate(splits, 1)]
    for message in [Claim(field.pack(field.array([claim]))), *sent]:
        for reply in verifier.receive(message):
            if isinstance(reply, Verdict):
                return bool(reply.accepted[0])
    raise AssertionError("the verifier wanted more messages")


def game_of(f, parameters, x):
    return {
        "modulus": str(f.field.order),
        "eta": parameters.eta,
        "challenges": parameters.challenges,
        "coefficients": [str(a) for a in f.padded(parameters.eta).tolist()],
        "points": [str(y) for y in parameters.round_points(x)],
    }


def prime_vectors(name):
    """Each vector in a prime field, with the game that the page would be given for it."""
    for vector in vectors(name):
        field = field_of(vector["field"])
        if field.order == field.characteristic:
            shape = tuple(vector.get("shape", [len(vector["coefficients"])]))
            f = DensePolynomial(field, shape, field.array([*map(int, vector["coefficients"])]))
            parameters = ivpe_sim.Parameters(field, shape, vector["eta"], Fraction(vector["c"]))
            yield vector, game_of(f, parameters, [*map(int, vector["x"])])


# The page's copy of the protocol


def test_the_copy_gives_the_vectors_tables_and_transcripts(show):
    page, cases = show(), list(prime_vectors("protocol"))
    assert len(cases) >= 10
    for vector, game in cases:
        path = [each["challenge"] for each in vector["transcript"]]
        found = page.evaluate(
            """([setting, path]) => {
              const game = new Game(setting);
              const verifier = new Verifier(game, game.truth([]));
              const transcript = path.map((challenge) => {
                const values = game.trueValues(verifier.path);
                verifier.challenge(values, challenge);
                return { values: values.map(String), challenge, next_claim: `${verifier.claim}` };
              });
              const table = range(game.challenges ** game.rounds)
                .map((place) => `${game.truth(sequenceAt(place, game.rounds, game.challenges))}`);
              return { claim: String(game.truth([])), table, transcript };
            }""",
            [game, path],
        )
        assert found == {key: vector[key] for key in found}


def test_the_copy_gives_the_vectors_exact_rates_and_bounds(show):
    page = show()
    for vector, game in prime_vectors("acceptance"):
        wins, bounds = page.evaluate(
            """(setting) => {
              const game = new Game(setting);
              const cover = (path, claim) => game.cover(game.trueValues(path), claim, path.length);
              const wins = range(game.challenges ** game.rounds).filter((place) => {
                const coins = sequenceAt(place, game.rounds, game.challenges);
                return accepts(game, game.reduce(game.truth([]) + 1n), cover, () => coins.shift());
              });
              const roots = [game.eta - 1, game.eta];
              return [wins.length, roots.map((n) => bound(n, game.challenges, game.rounds).text)];
            }""",
            game,
        )
        rate = Fraction(wins, game["challenges"] ** vector["rounds"])
        assert str(rate) == vector["acceptance"]["adaptive"]
        assert bounds == [vector["tight_bound"], vector["paper_bound"]]


@pytest.mark.parametrize(
    ("field", "shape", "eta", "c"),
    [(5, (4,), 2, 2), (17, (9,), 3, 2), (97, (3, 5), 4, "3/2"), ("goldilocks", (8,), 2, 3)],
)
def test_the_copy_judges_random_games_as_the_python_verifier_does(show, field, shape, eta, c):
    f, parameters = problem(field, shape, eta, c)
    x = [random.Random(place).randrange(f.field.order) for place in range(len(shape))]
    games = show().evaluate(
        """(setting) => range(300).map(() => {
          const game = new Game(setting);
          const below = (count) => Math.floor(Math.random() * count);
          const [claim, splits] = [game.reduce(game.truth([]) + BigInt(below(3))), []];
          const challenges = range(game.rounds).map(() => game.draw());
          const split = (path, standing) => {
            const truth = game.trueValues(path);
            const noisy = truth.map((value) => game.reduce(value + BigInt(below(3))));
            const aimed = game.aim(path, standing, range(game.eta - 1).map(() => game.draw()));
            const covered = [truth, noisy].map((each) => game.cover(each, standing, path.length));
            splits.push([truth, noisy, ...covered, aimed, aimed, aimed][below(7)] ?? truth);
            return splits.at(-1);
          };
          const accepted = accepts(game, claim, split, () => challenges[splits.length - 1]);
          return [String(claim), splits.map((values) => values.map(String)), challenges, accepted];
        })""",
        game_of(f, parameters, x),
    )
    table = build_table(f, parameters)
    for claim, splits, challenges, accepted in games:
        values = [[*map(int, split)] for split in splits]
        assert python_accepts(table, x, int(claim), values, challenges) == accepted
    assert 30 < sum(game[-1] for game in games) < 270


def test_a_curve_has_the_errors_remainder_at_every_challenge(show):
    wrong = show().evaluate(
        """() => [2, 3, 4].flatMap((eta) => range(300).map(() => {
          const setting = { modulus: 17, eta, challenges: 2 * eta, coefficients: [], points: [] };
          const game = new Game(setting);
          const values = range(eta).map(() => BigInt(Math.floor(17 * Math.random())));
          const errors = range(2 * eta).map((b) => Number(game.signed(game.mix(values, b))));
          const curve = curveThrough(errors, eta, 17);
          const right = (error, b) => Math.abs(wrapped(curve(b), 17) - error) < 1e-6;
          return errors.every(right) ? null : String(values);
        })).filter(Boolean)"""
    )
    assert wrong == []


# 1. Watch


def test_the_tour_has_a_picture_at_every_step_and_ends_on_the_liars_map(show):
    page, maps = show(), []
    pictured = page.locator("#overview .square").evaluate_all(
        "(all) => all.map((e) => e.textContent)"
    )
    for step in range(1, 13):
        assert re.findall(r"\d+", text(page, "#counter")) == [str(step), "12"]
        assert page.locator("#watch :is(svg, .map):visible").count() > 0
        if page.is_visible(".map"):
            maps.append([page.locator(f".cell.{kind}").count() for kind in ("passed", "fooled")])
        press(page, "ArrowRight")
    assert maps == [[16, 0], [0, 7]]
    assert [cell.split()[-1] for cell in page.locator(".cell").all_inner_texts()] == pictured
    assert re.findall(r"\d+", text(page, "#trails")) == [*map(str, [15, 14, 2, 8, 9, 3, 10, 8, 8])]
    page.click("#next")
    assert page.is_visible("#cheat")


def test_stepping_by_button_and_keyboard_keeps_the_focus(show):
    page = show()
    page.click("#next")
    press(page, "Enter", "Enter", " ", " ")
    assert (title(page), focus(page)) == ("Round 1 of 2", "next")
    assert text(page, "#messages") == "Query x = 2 Claim 14 Split 11, 10 Challenge b = 2"
    for key, expected in [("ArrowRight", "2 of 2"), ("PageUp", "1 of 2"), ("End", "verdict")]:
        press(page, key)
        assert title(page).endswith(expected)
    page.focus(".cell >> nth=6")
    press(page, "Enter")
    assert page.evaluate("document.activeElement.matches('.cell.here.fooled')")
    press(page, "Home")
    assert (page.is_visible("#overview"), focus(page)) == (True, "next")
    page.click("#chapters button >> nth=3")
    assert "15" in text(page, "#messages")


def test_on_a_phone_each_step_brings_its_scene_into_sight(show):
    page = show()
    page.set_viewport_size(PHONE)
    press(page, "End")
    page.evaluate("scrollTo(0, 400)")
    page.click("#back")
    assert page.locator("#title").bounding_box()["y"] > 0


def test_playing_runs_to_the_end_and_can_pause(show, clock_tab):
    page = show(tab=clock_tab)
    press(page, " ")
    page.clock.run_for(8100)
    page.click("#play")
    page.clock.run_for(100_000)
    assert title(page) == "Second idea: mix"
    page.click("#play")
    page.clock.run_for(100_000)
    assert (title(page), text(page, "#play")) == ("The verdict", "Play")


def plotted(page, picture):
    """The height of each dot in a picture of errors, read off its axis."""
    return page.evaluate(
        """(id) => {
          const [low, high] = [0, 3].map((i) => $(id).querySelectorAll("text.end.label")[i]);
          const pair = (read) => [low, high].map((tick) => Number(read(tick)));
          const heights = pair((tick) => tick.getAttribute("y"));
          const toError = scale(heights, pair((tick) => tick.textContent.replace("−", "-")));
          const dots = [...$(id).querySelectorAll(".dot")];
          return dots.map((dot) => Math.round(toError(dot.getAttribute("cy"))) + 0);
        }""",
        picture,
    )


def test_a_lie_shows_its_error_and_escapes_at_the_root(show):
    page = show()
    press(page, "End", "ArrowLeft", "ArrowLeft")
    assert plotted(page, "picture") == [1, 0, -1, -2]
    assert page.locator("#lines .fooled").count() == 0
    page.click("#choices button >> nth=1")
    assert page.locator("#lines .fooled").count() == 1
    press(page, "End")
    assert page.is_visible(".cell.here.fooled")
    assert colour(page, ".verifier .fooled") == colour(page, ".cell.fooled", "backgroundColor")


def test_an_error_that_outgrows_the_modulus_is_drawn_as_its_remainder(show):
    page = show(ivpe_sim.demo(d=4, eta=4, c=2, field=17, adversary="adaptive", repetitions=2))
    press(page, "End", "ArrowLeft")
    assert plotted(page, "picture") == [1, 0, 0, 0, -1, -4, -10 + 17, -20 + 17]
    assert "Mod 17" in text(page, "#picture-caption")


@pytest.mark.parametrize("name", ["cover-until", "adaptive:roots=random"])
def test_the_map_shows_the_real_verifiers_verdicts(show, name):
    page = show()
    press(page, "End")
    page.select_option("#strategy", name)
    assert name not in text(page, "#strategy")
    won = [
        f"{a}, {b}"
        for a, b in itertools.product(range(4), repeat=2)
        if ivpe_sim.demo(adversary=name, challenges=(a, b)).to_json()["accepted"]
    ]
    assert page.locator(".cell.fooled small").all_inner_texts() == won
    assert f"{len(won)} of 16" in text(page, "#picture-title")
    page.locator(".cell.fooled").last.click()
    assert text(page, "#messages").endswith("accepted")


def test_the_bytes_shown_are_the_frame(show):
    page = show()
    press(page, "End")
    page.click(".message >> nth=2")
    frame = bytes.fromhex(" ".join(page.locator("#bytes dd").all_inner_texts()))
    assert decode(frame).values.tolist() == [[[12, 10]]]


def test_the_audiences_knowledge_can_be_hidden(show):
    page = show()
    press(page, "End")
    page.click(".cell.fooled >> nth=0")
    assert "14" in text(page, "#trails")
    page.uncheck("#audience")
    for _ in range(4):
        assert not re.search(r"\b(true|lie|adaptive|error|truth:)", text(page, "#story"))
        assert page.locator("#watch :is(.fooled, .false):visible").count() == 0
        assert "lie" not in text(page, "#chapters")
        press(page, "ArrowLeft")


@pytest.mark.parametrize("sequential", [False, True])
def test_the_messages_of_several_repetitions_only_run_forwards(show, sequential):
    page = show(ivpe_sim.demo(adversary="honest", repetitions=3, sequential=sequential))
    counts = at_each_step(page, '() => document.querySelectorAll(".message").length')
    assert counts == sorted(counts)
    assert counts[-1] == 3 + 4 * (3 if sequential else 1)


def test_markup_in_a_name_stays_text(show, tmp_path):
    markup = "<img src=x onerror=console.log(1)>{{7}}"
    source = tmp_path / f"{markup}.py"
    source.write_text(COVERING.replace("Lies by one", "</script><b id=bold>"))
    page = show(ivpe_sim.demo(adversary=f"{source}:Mine"))
    press(page, *["ArrowRight"] * 4)
    assert f"{markup}.py:Mine. </script><b id=bold>" in text(page, "#lines")
    assert page.locator("img, #bold").count() == 0
    page.set_viewport_size(PHONE)
    assert overflows_on_the_way(page) == []


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"d": "2^60", "eta": 2, "c": 2},
        {"poly": "7"},
        {"d": 16, "eta": 4, "field": "2^8", "repetitions": 2, "adversary": "random-lie"},
        {"verifier": "any-repetition"},
        {"verifier": "x-not-reset"},
        {"adversary": "rule-breaker:fault=no-values", "field": "bn254", "repetitions": 2},
        {"d": 300, "field": "bn254", "bits": 40, "adversary": "adaptive:roots=random"},
    ],
    ids=str,
)
def test_every_step_fits_a_projector_and_a_phone(show, settings):
    page = show(ivpe_sim.demo(**settings) if settings else None)
    for size in PROJECTOR, PHONE:
        page.set_viewport_size(size)
        assert overflows_on_the_way(page) == []
        assert title(page) == "The verdict"
        for key in ["2", "Enter", "Enter", "Enter", "3", "4"]:
            press(page, key)
            assert page.evaluate(OVERFLOWING) == []


def test_a_stored_trial_and_a_notebooks_frame(show, tmp_path):
    one_cell(adversary="adaptive", d=4, x="random", trials=5000, out=tmp_path / "r.db")
    replayed = ivpe_sim.replay(tmp_path / "r.db", trial=4000)
    page = show(replayed)
    press(page, "End")
    page.click("#wire-title")
    assert "trial 4,000 of cell 1" in text(page, "header")
    assert "of 512 is this trial" in text(page, "#bytes")
    assert page.is_visible(".cell.here.fooled") == replayed.to_json()["accepted"]
    page.select_option("#strategy", "honest")
    assert "trial" not in text(page, "header")
    page.set_content(replayed._repr_html_())
    page.frame_locator("iframe").locator("#next").click()
    assert page.frame_locator("iframe").locator("#title").inner_text() == "First idea: split"


def test_the_theme_follows_the_system_and_can_be_switched(show):
    page = show()
    light = colour(page, "body", "backgroundColor")
    page.emulate_media(color_scheme="dark")
    assert colour(page, "body", "backgroundColor") != light
    page.click("#theme")
    assert colour(page, "body", "backgroundColor") == light


# 2. Cheat


def roots(page):
    return [int(name[-1]) for name in page.locator("#errors .root .name").all_text_contents()]


def values(page):
    return [int(each.input_value()) for each in page.locator("#move-form input").all()]


def aim(page, b):
    while not page.is_visible("#aims"):
        page.click("#hint")
    page.click(f"#aims button >> nth={b}")


def test_the_game_does_not_arrive_solved(show):
    page = show()
    press(page, "2", "Enter")
    assert (values(page), roots(page), page.is_visible("#hint-text")) == ([11, 10], [], False)
    press(page, "Enter")
    assert text(page, "#move-title").startswith("Rejected")


@pytest.mark.parametrize("size", [PROJECTOR, PHONE], ids=["projector", "phone"])
def test_a_value_follows_the_pointer_and_the_arrow_keys(show, size):
    page = show()
    page.set_viewport_size(size)
    press(page, "2", "Enter")
    page.hover(".handle >> nth=1")
    handle, tick = (
        page.locator(each).bounding_box() for each in (".handle >> nth=1", "#errors .axis >> nth=2")
    )
    page.mouse.down()
    page.mouse.move(handle["x"] + 60, tick["y"], steps=5)
    page.mouse.up()
    page.mouse.move(handle["x"], handle["y"])
    assert (values(page), plotted(page, "errors")) == ([11, 14], [0, 4, 8, -5])
    assert roots(page) == []  # These values do not add up, so no challenge can save them.
    press(page, *["ArrowDown"] * 4, "Shift+Tab", "ArrowUp")
    assert (values(page), plotted(page, "errors"), roots(page)) == ([12, 10], [1, 0, -1, -2], [1])
    page.fill("#value-0", "11")
    page.fill("#value-1", "19")  # An error of 9 = 1/2 in v₁ carries the whole lie.
    press(page, "Enter")
    assert (values(page), roots(page), focus(page)) == ([11, 2], [0], "value-1")


def test_the_picture_agrees_with_its_numbers_wherever_the_last_hint_aims(show):
    page = show()
    press(page, "2", "Enter")
    for b in range(4):
        aim(page, b)
        first, second = values(page)
        errors = [((1 - at) * (first - 11) + at * (second - 10) + 8) % 17 - 8 for at in range(4)]
        assert ((first + 2 * second) % 17, roots(page)) == (15, [b])
        assert plotted(page, "errors") == errors

    page.select_option("#example", index=1)
    page.click("#move-on")
    for b in 0, 4, 5:
        aim(page, b)
    assert "b = 4 and 5" in text(page, "#hint-text")  # No lie has just these two roots.
    aim(page, 3)
    assert roots(page) == [3, 5]


def test_games_played_by_hand_end_as_the_python_verifier_would_end_them(show):
    page, rng, verdicts = show(), random.Random(2), []
    f = ivpe_sim.polynomial(EXAMPLE, field=17)
    table = build_table(f, ivpe_sim.Parameters(f.field, f.shape, 2, Fraction(2)))
    press(page, "2")
    for _ in range(4):
        claim, splits, challenges = rng.randrange(14), [], []
        page.fill("#claim", str(claim))
        page.click("#move-on")
        for _ in range(2):
            if page.is_visible("#hint"):
                aim(page, rng.randrange(4))
            splits.append(values(page))
            page.click("#move-on")
            challenges.append(int(text(page, "#move-title")[-1]))
            press(page, "Enter")
        verdicts.append(python_accepts(table, [2], claim, splits, challenges))
        assert text(page, "#move-title").startswith("Accepted" if verdicts[-1] else "Rejected")
        assert page.is_visible("#move-title .passed") == verdicts[-1]
        assert "7/16" in text(page, "#move-text")
        press(page, "Enter")
    assert 0 < sum(verdicts) < 4
    assert f"{sum(verdicts)} of 4" in text(page, "#score")


def test_a_variants_page_has_its_own_map_and_says_which_parts_are_not_about_it(show):
    page = show(ivpe_sim.demo(verifier="reads-last-round", field=5))
    press(page, "End")
    assert page.locator(".cell.fooled small").all_inner_texts() == [f"1, {b}" for b in range(4)]
    press(page, "3")
    assert "reads-last-round" in text(page, "#caveat")


# 3. Count


def test_the_counted_rate_follows_the_tight_bound(show):
    page = show()
    press(page, "3")
    assert "own copy of the verifier" in text(page, "#count")
    for knob, value, expected in [
        ("c", 2, Fraction(7, 16)),
        ("c", 3, Fraction(11, 36)),
        ("rounds", 3, Fraction(91, 216)),
        ("eta", 3, Fraction(386, 729)),
        ("repetitions", 2, Fraction(386, 729) ** 2),
    ]:
        page.fill(f"#knob-{knob}", str(value))
        wins = int(re.fullmatch(r"(\d+) of 1,000 ≈ .*", text(page, "#rate"))[1])
        assert abs(wins / 1000 - expected) < 0.05
        assert str(expected if expected.denominator < 10**4 else "≈ 0.280") in text(page, "#tight")


def test_the_count_runs_by_itself_and_can_pause(show, clock_tab):
    page = show(tab=clock_tab)
    page.emulate_media(reduced_motion="no-preference")
    press(page, "3")
    page.clock.run_for(100)
    press(page, " ")
    paused = text(page, "#rate")
    page.clock.run_for(1000)
    assert (text(page, "#rate"), text(page, "#run")) == (paused, "Go on")
    press(page, " ")
    page.clock.run_for(100)
    assert int(text(page, "#rate").split()[2]) > int(paused.split()[2]) > 0


# 4. Timeline


def test_the_timeline_has_r_round_trips_side_by_side_and_m_times_r_in_sequence(show):
    page = show()
    press(page, "4")
    for m in 1, 4:
        page.fill("#knob-copies", str(m))
        for order, trips in ("#side-by-side", 2), ("#in-sequence", 2 * m):
            assert f"= {trips} round trips, {100 * trips} ms" in text(page, f"{order}-totals")
            assert page.locator(f"{order} .prover .flight:not(.ahead)").count() == trips
    page.fill("#clock", "275")
    waiting = re.findall(r"(Split|Challenge) 1 of #2", text(page, "#in-sequence-waiting"))
    assert waiting == ["Split", "Challenge"]
    assert "waits" not in text(page, "#side-by-side-waiting")
