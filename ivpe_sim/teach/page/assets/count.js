"use strict";
// Part 3: the best cheater plays many games against the page's own copy of the verifier.

function countPart(example) {
  const MODULUS = 97; // Above the largest N = c·η that the knobs allow.
  const BATCH = 1000;
  const GAMES_A_FRAME = 7;
  const KNOBS = {
    c: { name: "challenges for each pile", symbol: "c", limits: [2, 8] },
    rounds: { name: "rounds", symbol: "r", limits: [1, 6] },
    repetitions: { name: "repetitions", symbol: "m", limits: [1, 8] },
    eta: { name: "piles", symbol: "η", limits: [2, 4] },
  };
  const setting = {
    c: Math.max(2, Math.round(example.challenges / example.eta)),
    rounds: example.points.length,
    repetitions: 1,
    eta: example.eta,
  };
  let verdicts = []; // Of the games played in this setting.
  let remaining = 0;
  let frame = null;

  const tight = ({ c, eta, rounds, repetitions }) => bound(eta - 1, c * eta, rounds, repetitions);
  const paper = ({ c, rounds, repetitions }) => bound(1, c, rounds, repetitions);
  const countAccepted = (games) => games.filter(Boolean).length;

  function randomGame({ c, eta, rounds }) {
    const element = () => BigInt(Math.floor(Math.random() * MODULUS));
    const points = [element()];
    while (points.length < rounds) points.push(points.at(-1) ** BigInt(eta) % BigInt(MODULUS));
    return new Game({
      modulus: MODULUS,
      eta,
      challenges: c * eta,
      points,
      coefficients: range(eta ** rounds).map(element),
    });
  }

  // It lies by one and puts the whole error on v₀, which gives the error η − 1 roots.
  function lieIsAccepted(game) {
    const lie = game.reduce(game.truth([]) + 1n);
    const split = (path, claim) => game.cover(game.trueValues(path), claim, path.length);
    return range(setting.repetitions).every(() => accepts(game, lie, split, () => game.draw()));
  }

  // Plays on to the next whole thousand.
  function start() {
    const game = randomGame(setting);
    const playSome = () => {
      const count = prefersStillness() ? remaining : Math.min(remaining, GAMES_A_FRAME);
      verdicts.push(...range(count).map(() => lieIsAccepted(game)));
      remaining -= count;
      if (remaining) frame = requestAnimationFrame(playSome);
      draw();
    };
    stop();
    remaining = BATCH - (verdicts.length % BATCH);
    playSome();
  }

  function stop() {
    cancelAnimationFrame(frame);
    remaining = 0;
  }

  function turn(knob, value) {
    [setting[knob], verdicts] = [value, []];
    start();
  }

  // Lines across a chart at round rates, up to the first that is above `highest`.
  function rateAxis(room, highest) {
    const top = [0.004, 0.02, 0.1, 0.2, 0.4, 1].find((each) => each >= Math.min(1, 1.1 * highest));
    const y = scale([0, top], [room.height - 24, 8]);
    const marks = (room.height > 190 ? [0, 1, 2, 3, 4] : [0, 2, 4])
      .map((quarter) => (quarter * top) / 4)
      .map((rate) => [
        make("line", { class: "axis", x1: 42, x2: room.width - 8, y1: y(rate), y2: y(rate) }),
        make("text", { class: "label end", x: 37, y: y(rate) }, Number(rate.toFixed(3))),
      ]);
    return { y: (rate) => y(Math.min(rate, top)), marks };
  }

  function drawRunning() {
    const room = roomIn("running");
    const { y, marks } = rateAxis(room, paper(setting).value);
    const games = BATCH * Math.max(1, Math.ceil(verdicts.length / BATCH));
    const x = scale([0, games], [42, room.width - 8]);
    let accepted = 0;
    const rates = verdicts.map((verdict, i) => [x(i + 1), y((accepted += verdict) / (i + 1))]);
    const level = ({ value }, kind) =>
      make("path", {
        class: ["curve dashed", kind],
        d: pathThrough([
          [x(0), y(value)],
          [x(games), y(value)],
        ]),
      });
    const name = (text, kind, height, side) =>
      make(
        "text",
        { class: ["haloed", side, kind], x: side === "end" ? x(games) : x(games / 8), y: height },
        text,
      );
    const [low, high] = [tight(setting), paper(setting)];
    fill(
      "running",
      drawing(
        room,
        "The share of lies accepted so far",
        marks,
        [0, games / 2, games].map((count) =>
          make(
            "text",
            { class: ["label", count === games && "end"], x: x(count), y: room.height - 8 },
            count ? plural(count, "game") : 0,
          ),
        ),
        level(high, "paper"),
        level(low, "verifier"),
        rates.length > 0 && make("path", { class: "curve fooled", d: pathThrough(rates) }),
        name(`the paper’s bound: ${high.text}`, "paper", y(high.value) - 12, "start"),
        name(
          `tight bound: ${low.text}`,
          "verifier",
          y(low.value) + (y(0) - y(low.value) > 34 ? 20 : -18),
          "end",
        ),
      ),
    );
  }

  function drawSquares() {
    const room = roomIn("squares");
    const latest = verdicts.slice(Math.floor((verdicts.length - 1) / BATCH) * BATCH);
    const [columns, rows] = [50, BATCH / 50];
    const side = Math.min(room.width / columns, room.height / rows);
    const [left, top] = [(room.width - columns * side) / 2, (room.height - rows * side) / 2];
    const square = (i) =>
      `M${left + (i % columns) * side} ${top + Math.floor(i / columns) * side}h${side - 1}v${side - 1}h${1 - side}z`;
    const squares = (kind, wanted) =>
      make("path", {
        class: ["square", kind],
        d: range(BATCH)
          .filter((i) => latest[i] === wanted)
          .map(square)
          .join(""),
      });
    fill(
      "squares",
      drawing(
        room,
        `${countAccepted(latest)} lies accepted in ${plural(latest.length, "game")}`,
        squares("ahead", undefined),
        squares("", false),
        squares("fooled", true),
      ),
    );
  }

  function drawRates() {
    const accepted = countAccepted(verdicts);
    const chance = tight(setting).value;
    // A count stays within two standard deviations about 19 times in 20.
    const luck =
      Math.max(1, 2 * Math.sqrt(chance * (1 - chance) * verdicts.length)) / verdicts.length;
    fill(
      "rates",
      make("dt", {}, "Lies accepted"),
      make(
        "dd",
        { id: "rate", class: "fooled" },
        verdicts.length
          ? `${accepted.toLocaleString("en")} of ${verdicts.length.toLocaleString("en")} ≈ ${(accepted / verdicts.length).toFixed(3)}`
          : "none played yet",
      ),
      verdicts.length > 0 &&
        make("dd", { class: "note" }, `Luck usually moves it by under ${luck.toPrecision(2)}.`),
      make("dt", {}, `The tight bound, p*${setting.repetitions > 1 ? " to the power m" : ""}`),
      make("dd", { id: "tight", class: "verifier" }, tight(setting).worked),
      make("dt", {}, "The looser bound of the paper that gave this proof"),
      make("dd", { id: "paper", class: "paper" }, paper(setting).worked),
    );
  }

  function runLabel(played) {
    if (remaining) return "Pause";
    if (played % BATCH) return "Go on";
    return played ? "Play 1,000 more" : "Play 1,000 games";
  }

  function draw() {
    heading(
      `A random polynomial with ${plural(setting.eta ** setting.rounds, "coefficient")}`,
      `GF(${MODULUS}), with N = c·η = ${setting.c * setting.eta} challenges to draw from.`,
    );
    fill(
      "knobs",
      Object.entries(KNOBS).map(([knob, { name, symbol, limits }]) =>
        slider(`knob-${knob}`, `${name}, ${symbol}`, setting[knob], limits, (value) =>
          turn(knob, value),
        ),
      ),
    );
    fill("run", runLabel(verdicts.length));
    for (const panel of [drawRates, drawRunning, drawSquares]) panel();
  }

  function runOrPause() {
    if (remaining) stop();
    else start();
    draw();
  }

  $("run").onclick = runOrPause;
  const enter = () => verdicts.length || start();
  return {
    draw,
    enter,
    leave: stop,
    mainButton: "run",
    keys: { PageDown: runOrPause, " ": runOrPause },
  };
}
