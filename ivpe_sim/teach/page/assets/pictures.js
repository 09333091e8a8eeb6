"use strict";
// The pictures of the first part. Each has a title, a caption, and `draw`, which fills a given room.

const CHARACTER_WIDTH = 0.64; // Of the font's size, for digits in the widest common fonts.
const SMALLEST_TEXT = 9.5;

function box(x, y, width, text, kind, size = 14) {
  return make(
    "g",
    { class: ["node", kind] },
    make("rect", { x: x - width / 2, y: y - size, width, height: 2 * size, rx: 5 }),
    make("text", { x, y, "font-size": size }, text),
  );
}

function edge([x1, y1], [x2, y2], on) {
  return make("line", { class: ["edge", on && "on"], x1, y1, x2, y2 });
}

// The challenges of the sequence with this index in the table.
function sequenceAt(index, length, challenges) {
  return range(length).map((i) => Math.floor(index / challenges ** (length - 1 - i)) % challenges);
}

function pilesPicture({ eta, rounds, coefficients }) {
  const draw = (room) => {
    const legible = coefficients?.every((each) => each.length <= 4);
    const count = Math.min(eta ** rounds, room.width < 500 ? 8 : 12);
    const piles = Math.min(eta, count);
    const slot = Math.min(
      96,
      room.width / (count + (count < eta ** rounds ? 1 : 0) + (piles - 1) / 2),
    );
    const [top, bottom] = [-1, 1].map(
      (side) => room.height / 2 + side * Math.min(90, room.height / 2 - 42),
    );
    const size = Math.min(20, slot / 3);
    const dealt = range(count).sort((a, b) => (a % eta) - (b % eta));
    const before = (i) => room.width / 2 + (i - (count - 1) / 2) * slot;
    const after = (i) => before(dealt.indexOf(i) + ((i % eta) - (piles - 1) / 2) / 2);
    const card = (i, x, y) =>
      box(
        x,
        y,
        slot - 5,
        legible ? coefficients[i] : indexed("a", i),
        (i % eta) % 2 ? "odd" : "even",
        size,
      );
    const pileName = (s) => {
      const members = dealt.filter((i) => i % eta === s);
      const x = (after(members[0]) + after(members.at(-1))) / 2;
      return make(
        "text",
        { x, y: bottom + size + 16, "font-size": Math.max(size, 14) },
        indexed("f", s),
      );
    };
    return drawing(
      room,
      "The coefficients of f, dealt into piles",
      range(count).map((i) => [
        edge([before(i), top + size], [after(i), bottom - size]),
        card(i, before(i), top),
        card(i, after(i), bottom),
      ]),
      make("text", { x: room.width / 2, y: top - size - 16, "font-size": Math.max(size, 14) }, "f"),
      count < eta ** rounds && make("text", { x: before(count - 0.2), y: top }, "…"),
      range(piles).map(pileName),
    );
  };
  return {
    title: "Dealing the coefficients",
    caption: `They are dealt like cards, to the ${eta} piles in turn.`,
    draw,
  };
}

// The mixes down to `depth`, with the way that each of `paths` has taken so far.
function treePicture(data, depth, paths) {
  const draw = (room) => {
    const leaves = data.tree?.[depth];
    const longest = leaves && Math.max(2, ...data.tree.flat(2).map((entry) => entry.length));
    const size =
      leaves &&
      Math.min(
        room.width > 500 ? 16 : 14,
        (room.width / leaves.length - 5) / (CHARACTER_WIDTH * longest),
      );
    return size >= SMALLEST_TEXT
      ? wholeTree(data, depth, paths, room, size)
      : treeAlong(data, depth, paths[0] ?? [], room);
  };
  if (depth < data.rounds) {
    return {
      title: "One mix for each challenge",
      caption: "Each mix is as short as a single pile.",
      draw,
    };
  }
  const caption = data.rounds
    ? `Each challenge b leads to a shorter polynomial, and the last to one of the table’s ${data.entries} constants.`
    : "The table has one entry.";
  return { title: "From f down to the table", caption, draw };
}

// Every mix with its coefficients, in boxes whose text has this size.
function wholeTree({ tree, challenges }, depth, paths, room, size) {
  const gap = Math.min(170, (room.height - 2 * size - 20) / Math.max(1, depth));
  const top = (room.height - depth * gap - 16) / 2;
  const centre = (level, index) => [
    ((index + 0.5) * room.width) / challenges ** level,
    top + level * gap,
  ];
  const [edges, nodes] = [[], []];
  for (const [level, row] of tree.slice(0, depth + 1).entries()) {
    for (const [index, coefficients] of row.entries()) {
      const [x, y] = centre(level, index);
      const prefix = sequenceAt(index, level, challenges);
      const on = paths.some((path) => prefix.every((b, i) => b === path[i]));
      const slot = room.width / row.length - 2;
      const widthOf = (text) => CHARACTER_WIDTH * size * text.length + size;
      const text =
        [coefficients.join("  "), `${coefficients[0]} …`].find(
          (each) => coefficients.length === 1 || widthOf(each) <= slot,
        ) ?? "…";
      nodes.push(box(x, y, Math.min(slot, widthOf(text)), text, on && "on", size));
      if (!level) continue;
      const [parentX, parentY] = centre(level - 1, Math.floor(index / challenges));
      edges.push(edge([parentX, parentY + size], [x, y - size], on));
      const b = prefix.at(-1);
      if (level === depth)
        nodes.push(
          make("text", { class: "label", x, y: y + size + 10 }, slot > 50 ? `b = ${b}` : b),
        );
      else if (widthOf(text) + 14 < slot)
        nodes.push(make("text", { class: "label end", x: x - widthOf(text) / 2 - 4, y }, b));
    }
  }
  return drawing(room, "The tree of all mixes", edges, nodes);
}

// For a tree too large to draw: only the choices along one path, near where it has got to.
function treeAlong({ challenges }, depth, path, room) {
  const name = (b) => (challenges * 64 < room.width ? `b = ${b}` : String(b));
  const width = Math.max(30, 8 * name(challenges - 1).length + 10);
  const across = Math.min(challenges, Math.floor(room.width / (width + 6)) - 1, 9);
  const levels = Math.min(depth, 5, Math.floor((room.height - 26) / 42));
  const skipped = Math.max(0, Math.min(path.length + 1, depth) - levels);
  const gap = Math.min(110, (room.height - 26) / Math.max(1, levels));
  const top = (room.height - levels * gap) / 2;
  const [edges, nodes] = [[], [box(room.width / 2, top, width, skipped ? "⋮" : "f", "on", 12)]];
  let parent = room.width / 2;
  for (const level of range(levels)) {
    const [b, y] = [path[skipped + level], top + (level + 1) * gap];
    const first = Math.max(0, Math.min((b ?? 0) - Math.floor(across / 2), challenges - across));
    const x = scale([first - 1, first + across], [0, room.width]);
    for (const each of range(across, first)) {
      edges.push(edge([parent, y - gap + 12], [x(each), y - 12], each === b));
      nodes.push(box(x(each), y, width, name(each), each === b && "on", 12));
    }
    if (first > 0) nodes.push(make("text", { class: "start", x: 0, y }, "…"));
    if (first + across < challenges)
      nodes.push(make("text", { class: "end", x: room.width, y }, "…"));
    parent = x(b ?? Math.floor(across / 2));
  }
  return drawing(room, "The challenges along one way through the tree", edges, nodes);
}

// The error of a recorded round whose values were false.
function errorPicture(data, { error, challenge }, repetition) {
  const complete = error.columns.length === data.challenges;
  const plot = {
    columns: error.columns,
    eta: data.eta,
    modulus: complete ? data.modulus : null,
    reach: Math.max(2, ...error.columns.map((each) => Math.abs(each.error))),
    drawn: challenge,
    escapes: true,
  };
  const caption = [
    error.roots
      ? `The lie escapes where its error is zero: on ${error.roots} of the ${data.challenges} challenges.`
      : "The error is zero at no challenge, so the lie cannot escape in this round.",
    wrapNote(plot),
    !complete && `Only ${error.columns.length} are drawn.`,
    !data.modulus && "The heights are labels, so they lie on no curve.",
  ];
  const whose = data.repetitions > 1 ? `#${repetition + 1}’s` : "the";
  return {
    title: `The error of ${whose} next claim, for each challenge`,
    caption: caption.filter(Boolean).join(" "),
    draw: (room) => errorDrawing(room, plot),
  };
}

// One square for each sequence of challenges. `follow` is called with the run that is chosen.
function mapPicture({ challenges, rounds }, branches, current, follow) {
  const crowded = branches.length > 36;
  const endingOf = (run) => {
    if (!run) return "never drawn";
    if (run.lie) return run.accepted ? "wins" : "caught";
    return run.accepted ? "passes" : "fails";
  };
  const square = (run, index) => {
    const sequence = sequenceAt(index, rounds, challenges);
    const tone = run?.accepted && (run.lie ? "fooled" : "passed");
    return make(
      "button",
      {
        class: ["cell", tone, run === current && "here"],
        "aria-disabled": !run,
        "aria-label": `${sequence.join(", ")}: ${endingOf(run)}`,
        onclick: () => run && follow(run),
      },
      make("small", {}, sequence.join(crowded && challenges <= 10 ? "" : ", ")),
      !crowded && run && endingOf(run),
    );
  };
  const columns = Math.min(9, challenges ** Math.max(1, Math.floor(rounds / 2)));
  const possible = branches.filter(Boolean);
  const accepted = possible.filter((run) => run.accepted).length;
  const subject = possible.some((run) => run.lie) ? "The lie wins" : "The true claim passes";
  const faded = possible.length < branches.length ? " The faded ones never come up." : "";
  const style = `grid-template-columns: repeat(${columns}, minmax(0, 1fr))`;
  return {
    title: `${subject} on ${accepted} of ${plural(possible.length, "square")}`,
    caption: `Each square is one way for the challenges to fall. Choose one to follow it.${faded}`,
    draw: () => make("div", { class: ["map", crowded && "crowded"], style }, branches.map(square)),
  };
}
