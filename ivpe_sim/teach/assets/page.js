"use strict";
// Only drawing happens here. Every number and verdict was worked out by the Python parties.
const data = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);
const piece = (place) => data.pieces[place];
const STAGES = ["split", "check", "challenge"];
const PLAY_MILLISECONDS = 2500;

let run = data.run;
let strategy = data.strategies.findIndex((each) => each.name === data.adversary);
let step = 0;
let inspected = null;
let timer = null;
let sequence = Array.from({ length: data.rounds }, (_, i) => roundsOf(0)[i]?.challenge ?? 0);

// Children are appended as nodes or as text, so nothing is ever parsed as markup.
function make(tag, attributes, ...children) {
  const drawing = ["svg", "g", "rect", "line", "circle", "text"].includes(tag);
  const node = drawing
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") node.onclick = value;
    else if (name === "class") node.setAttribute(name, [value].flat().filter(Boolean).join(" "));
    else if (value !== false) node.setAttribute(name, value);
  }
  node.append(...shown(children));
  return node;
}

function shown(children) {
  return children.flat(Infinity).filter((child) => child !== null && child !== false);
}

function fill(id, ...children) {
  $(id).replaceChildren(...shown(children));
}

function roundsOf(repetition) {
  return (run.repetitions[repetition]?.rounds ?? []).map(piece);
}

// Where the story stands: the scene, its repetition, and which steps of it have been told.
function moment() {
  const told = run.scenes.slice(0, step + 1).map(piece);
  const scene = told.at(-1);
  const latest = told.findLast((each) => each.level > 0) ?? { repetition: 0, level: 0, kind: "" };
  const stage = latest.kind === "look-up" ? STAGES.length : STAGES.indexOf(latest.kind);
  const reached = (level, kind) =>
    level < latest.level || (level === latest.level && STAGES.indexOf(kind) <= stage);
  const rounds = roundsOf(latest.repetition);
  const drawn = rounds.filter((each, i) => each.challenge !== null && reached(i + 1, "challenge"));
  const lookedUp = latest.kind === "look-up" || (!data.rounds && step >= run.scenes.length - 2);
  const claimed = told.some((each) => each.kind === "claim");
  const path = drawn.map((each) => each.challenge);
  return { scene, latest, reached, rounds, path, lookedUp, claimed };
}

function placeOf(challenges) {
  return challenges.reduce((place, b) => place * data.choices + b, 0);
}

function digitsOf(place, length) {
  const digit = (_, i) => Math.floor(place / data.choices ** (length - 1 - i)) % data.choices;
  return Array.from({ length }, digit);
}

// The precomputed branch that begins with these challenges, keeping the later ones if it can.
function branchFor(prefix) {
  const runs = data.strategies[strategy]?.runs ?? [];
  const wanted = placeOf([...prefix, ...sequence.slice(prefix.length)]);
  const begins = (place) => digitsOf(place, data.rounds).slice(0, prefix.length).join() === prefix.join();
  return runs[wanted] ? wanted : runs.findIndex((each, place) => each && begins(place));
}

function follow(prefix, kind, level) {
  const place = branchFor(prefix);
  run = data.strategies[strategy].runs[place];
  sequence = digitsOf(place, data.rounds);
  const scenes = run.scenes.map(piece);
  const found = scenes.findIndex((each) => each.kind === kind && each.level === level);
  go(found < 0 ? scenes.length - 1 : found);
}

function drawScene({ scene }) {
  $("title").textContent = scene.title;
  const speeches = [];
  for (const [i, line] of scene.lines.entries()) {
    if (line.voice !== scene.lines[i - 1]?.voice) {
      const secret = line.voice === "audience" && "secret";
      speeches.push(make("div", { class: ["speech", line.voice, secret] }, make("b", {}, line.voice)));
    }
    speeches.at(-1).append(make("div", { class: ["line", line.tone] }, line.text));
  }
  fill("lines", speeches);
}

function drawMessages({ scene }) {
  const frames = run.frames.map(piece);
  const open = inspected ?? frames.findLast((frame) => frame.place <= scene.frame);
  fill("messages", frames.map((frame) => make(
    "button",
    {
      class: ["message", frame.from_verifier ? "verifier" : "prover",
        frame.place > scene.frame && "ahead", frame === open && "now"],
      onclick: () => { inspected = frame; draw(); $("bytes-panel").scrollIntoView({ block: "nearest" }); },
    },
    make("b", {}, frame.name), " ", make("span", {}, frame.contents),
  )));
  $("bytes-title").textContent = open ? `On the wire: ${open.name}, ${open.size} bytes` : "On the wire: nothing yet";
  fill("bytes", (open?.bytes ?? []).map((cells) => make("tr", {}, cells.map((cell) => make("td", {}, cell)))));
}

function drawPath({ reached, rounds, path, lookedUp, claimed, latest }) {
  const row = (label, visible, first, ...items) => make(
    "div", { class: ["row", first && "first", !visible && "ahead"] },
    make("small", {}, label), make("div", {}, items),
  );
  const truth = (value) => value !== null && make("span", { class: "truth secret" }, `true: ${value}`);
  const claim = (value, real) => [make("span", { class: "claim" }, value), truth(real)];
  const mark = (failed, text) => make("span", { class: failed ? "bad" : "good" }, `${text} ${failed ? "✗" : "✓"}`);
  const rows = [run.claim !== null && row("claim", claimed, false, claim(run.claim, run.lie ? run.truth : null))];
  for (const [i, round] of rounds.entries()) {
    const level = i + 1;
    const check = round.total === null
      ? make("span", { class: "bad" }, "sum not checked") : mark(round.failed, `sum ${round.total}`);
    const values = round.values.map((value, at) => [
      at > 0 && value.s > round.values[at - 1].s + 1 && "…",
      make("span", { class: "pair" }, make("span", { class: "value" }, value.sent), truth(value.truth)),
    ]);
    rows.push(row(`round ${level}${round.y.length <= 4 ? `, y\u00a0=\u00a0${round.y}` : ""}`, reached(level, "split"), true,
      values, reached(level, "check") && check));
    if (round.challenge === null) continue;
    const offered = round.choices.filter(({ b }) => data.choices <= 12 || b < 3 || b === round.challenge);
    const choices = offered.map((choice) => {
      const prefix = [...path.slice(0, i), choice.b];
      return make(
        "button",
        {
          class: ["choice", path[i] === choice.b && "chosen", round.lying && choice.error === "0" && "root"],
          "data-level": level, "data-b": choice.b, disabled: branchFor(prefix) < 0 && "",
          onclick: () => follow(prefix, "challenge", level),
        },
        make("small", {}, `b = ${choice.b}`), choice.fold.length <= 4 && choice.fold,
      );
    });
    const chosen = round.choices.find((choice) => choice.b === round.challenge);
    rows.push(row("challenge", reached(level, "check"), false, choices, offered.length < data.choices && `of ${data.choices}`));
    rows.push(row("next claim", reached(level, "challenge"), false,
      claim(chosen.fold, chosen.error === "0" ? null : chosen.true_fold)));
  }
  const repetition = run.repetitions[latest.repetition];
  if (repetition?.entry) {
    const failed = repetition.failed && !rounds.some((round) => round.failed);
    rows.push(row("table", lookedUp, true, mark(failed, `h(${path.join(", ")}) = ${repetition.entry}`)));
  }
  const hint = strategy >= 0 && "Click another challenge to follow that branch.";
  fill("path", !claimed && make("p", {}, "Press Next or → to begin. ←, Home and Space go back, rewind and play."),
    rows, claimed && make("p", {}, hint));
}

function drawTree({ path, scene }) {
  const leaves = data.tree?.at(-1) ?? [];
  const fits = leaves.length && leaves.length <= 27 && leaves.every(([entry]) => entry.length <= 3);
  const built = scene.kind !== "setting";
  fill("tree", fits ? wholeTree(path, built) : treeAlong(path), make("p", {}, fits
    ? "Boxes hold coefficients. Each challenge b leads to a shorter polynomial; the leaves are the table."
    : `The table has ${data.entries} entries, so only the way to one is drawn.`));
}

function wholeTree(path, built) {
  const digits = Math.max(2, ...data.tree.flat(2).map((entry) => entry.length));
  const leaf = 7.2 * digits + 7;
  const width = Math.max(300, data.tree.at(-1).length * (leaf + 2));
  const [gap, height] = [48, 20];
  const centre = (level, place) => [(place + 0.5) * width / data.choices ** level, 12 + level * gap];
  const [edges, nodes] = [[], []];
  for (const [level, row] of data.tree.slice(0, built ? undefined : 1).entries()) {
    for (const [place, coefficients] of row.entries()) {
      const [x, y] = centre(level, place);
      const prefix = digitsOf(place, level);
      const on = level <= path.length && prefix.every((b, i) => b === path[i]) && "on";
      const room = width / row.length - 2;
      const whole = coefficients.join("  ");
      const text = 6 * whole.length + 8 <= room || coefficients.length === 1 ? whole : `${coefficients[0]} …`;
      const box = Math.min(room, Math.max(leaf, 6.4 * text.length + 12));
      const link = level > 0 && branchFor(prefix) >= 0;
      if (level) {
        const [x1, y1] = centre(level - 1, Math.floor(place / data.choices));
        edges.push(make("line", { class: ["edge", on], x1, y1: y1 + height / 2, x2: x, y2: y - height / 2 }));
        const below = level === data.rounds;
        if (below || box + 14 < room) nodes.push(make("text", { class: "label", x: below ? x : x - box / 2 - 6, y: below ? y + 18 : y }, `${prefix.at(-1)}`));
      }
      nodes.push(make(
        "g", { class: ["node", on, link && "link"], onclick: link ? () => follow(prefix, "challenge", level) : null },
        make("rect", { x: x - box / 2, y: y - height / 2, width: box, height, rx: 3 }),
        make("text", { x, y, "font-size": 12, style: "white-space: pre" }, text),
      ));
    }
  }
  return make("svg", { viewBox: `0 0 ${width} ${data.rounds * gap + 38}`, role: "img", "aria-label": "The table's tree" }, edges, nodes);
}

function treeAlong(path) {
  const [width, gap, across] = [340, 32, Math.min(data.choices, 9)];
  const levels = Math.min(data.rounds, 8);
  const skipped = Math.max(0, path.length - levels);
  const box = (x, y, text, on) => make("g", { class: ["node", on && "on"] },
    make("rect", { x: x - 16, y: y - 9, width: 32, height: 18, rx: 3 }), make("text", { x, y, "font-size": 10 }, text));
  const [edges, nodes] = [[], [box(width / 2, 10, skipped ? "…" : "f", true)]];
  let parent = width / 2;
  for (let level = 0; level < Math.min(levels, path.length + 1); level++) {
    const [b, y, x1] = [path[skipped + level], 10 + (level + 1) * gap, parent];
    const first = Math.max(0, Math.min((b ?? 0) - 4, data.choices - across));
    for (let i = 0; i < across; i++) {
      const [x, on] = [(i + 0.5) * width / across, first + i === b];
      edges.push(make("line", { class: ["edge", on && "on"], x1, y1: y - gap + 9, x2: x, y2: y - 9 }));
      nodes.push(box(x, y, `${first + i}`, on));
      if (on) parent = x;
    }
  }
  return make("svg", { viewBox: `0 0 ${width} ${levels * gap + 22}`, role: "img", "aria-label": "The way through the tree" }, edges, nodes);
}

function drawError({ rounds, latest, path }) {
  const round = rounds[latest.level - 1];
  $("error-title").textContent = `The error polynomial${round ? ` of round ${latest.level}` : ""}`;
  if (!round) return fill("error", make("p", {}, "How false the next claim would be, for each challenge."));
  const [width, base, slot] = [340, 66, 340 / round.choices.length];
  const marks = round.choices.map((choice, i) => {
    const [x, y, root] = [(i + 0.5) * slot, base - 46 * choice.height, choice.error === "0"];
    return [
      path[latest.level - 1] === choice.b && make("rect", { class: "drawn", x: x - slot / 2, y: 0, width: slot, height: 88, rx: 4 }),
      make("line", { class: "stem", x1: x, x2: x, y1: base, y2: y }),
      make("circle", { class: ["dot", root && "root"], cx: x, cy: y, r: Math.min(root ? 6 : 3.5, slot / 2.5) }),
      choice.error.length * 7 < slot && make("text", { x, y: y - 13, "font-size": 11 }, choice.error),
      (slot > 18 || i % 4 === 0) && make("text", { class: "label", x, y: base + 14 }, slot > 40 ? `b = ${choice.b}` : `${choice.b}`),
    ];
  });
  const axis = make("line", { class: "stem", x1: 0, x2: width, y1: base, y2: base });
  const cut = round.choices.length < data.choices ? ` Only ${round.choices.length} are drawn.` : "";
  const caption = round.lying
    ? `Gold marks a root, where the lie escapes: ${round.roots} of ${data.choices} challenges. Its degree allows at most ${data.eta - 1}.`
    : "The values are true, so the error is zero everywhere.";
  return fill("error", make("svg", { viewBox: `0 0 ${width} 88`, role: "img", "aria-label": caption }, axis, marks), make("p", {}, caption + cut));
}

function drawMap() {
  $("map-panel").hidden = strategy < 0;
  if (strategy < 0) return;
  const { runs } = data.strategies[strategy];
  const cells = runs.map((each, place) => {
    const challenges = digitsOf(place, data.rounds);
    const ending = !each ? "never drawn" : each.accepted ? "accepted" : "not accepted";
    return make(
      "button",
      {
        class: ["cell", each?.accepted && (each.lie ? "won" : "passed"), place === placeOf(sequence) && "here"],
        disabled: !each && "", title: `${challenges.join(", ")}: ${ending}`,
        onclick: () => follow(challenges, "verdict", 0),
      },
      challenges.join(data.choices > 10 || runs.length <= 16 ? "," : ""), each?.accepted ? " ✓" : "",
    );
  });
  const possible = runs.filter(Boolean);
  const accepted = possible.filter((each) => each.accepted).length;
  const subject = possible.some((each) => each.lie) ? "The lie" : "The true claim";
  const columns = data.choices ** 2 <= 9 && data.rounds > 2 ? data.choices ** 2 : Math.min(data.choices, 9);
  fill("map", make("div", { class: "grid", style: `grid-template-columns: repeat(${columns}, 1fr)` }, cells),
    make("p", { id: "count" }, `${subject} is accepted (✓) on `, make("b", {}, `${accepted} of ${possible.length}`),
      `. For a lie, the tight bound is p* = ${data.tight} and the paper's is ${data.paper}.`));
}

function draw() {
  const now = moment();
  const last = run.scenes.length - 1;
  for (const panel of [drawScene, drawMessages, drawPath, drawTree, drawError, drawMap]) panel(now);
  Object.assign($("position"), { max: last, value: step });
  $("counter").textContent = `${step + 1} / ${last + 1}`;
  $("rewind").disabled = $("back").disabled = step === 0;
  $("next").disabled = step === last;
  $("play").textContent = timer ? "Pause" : "Play";
}

function go(to, playing = false) {
  step = Math.max(0, Math.min(to, run.scenes.length - 1));
  inspected = null;
  clearTimeout(timer);
  timer = playing && step < run.scenes.length - 1 ? setTimeout(go, PLAY_MILLISECONDS, step + 1, true) : null;
  draw();
}

const actions = {
  rewind: () => go(0),
  back: () => go(step - 1),
  next: () => go(step + 1),
  play: () => (timer ? go(step) : go((step + 1) % run.scenes.length, true)),
};
const keys = {
  Home: actions.rewind, ArrowLeft: actions.back, PageUp: actions.back, " ": actions.play,
  ArrowRight: actions.next, PageDown: actions.next, End: () => go(Infinity),
};
for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
document.onkeydown = (event) => {
  const ownKey = event.key === " " && event.target.matches("select, #audience, main button");
  if (!keys[event.key] || ownKey || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
};
$("position").oninput = (event) => go(Number(event.target.value));
$("audience").onchange = (event) => document.body.classList.toggle("unaided", !event.target.checked);
$("choose").hidden = strategy < 0;
fill("strategy", data.strategies.map((each) => make("option", { title: each.about }, each.name)));
$("strategy").selectedIndex = strategy;
$("strategy").onchange = (event) => {
  const { kind, level } = moment().scene;
  strategy = event.target.selectedIndex;
  follow([], kind, level);
};
draw();
