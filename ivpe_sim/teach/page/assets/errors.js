"use strict";
// The picture that explains the protocol: how far the next claim is off, for each challenge b.

const AXIS_WIDTH = 46;
const ROW_HEIGHT = 19;

// The errors are the values of a polynomial of degree below η, mod p. This gives such a polynomial
// over the reals. It is in Newton's form with the smallest differences, so it is as flat as can be.
function curveThrough(errors, eta, modulus) {
  const firstDifferences = [];
  for (let row = errors.slice(0, eta); row.length; row = differences(row)) {
    firstDifferences.push(wrapped(row[0], modulus));
  }
  return (b) =>
    firstDifferences.reduceRight(
      (rest, difference, k) => difference + (rest * (b - k)) / (k + 1),
      0,
    );
}

const differences = (row) => row.slice(1).map((value, i) => value - row[i]);

// The number nearest to zero that differs from `value` by a multiple of the modulus.
const wrapped = (value, modulus) => value - modulus * Math.round(value / modulus);

// The curve mod p: where it leaves the axis at one end, it comes back at the other.
// A curve that does so more than once for each challenge would hide the dots, and is left out.
function wrappedPath(curve, count, modulus, reach, { x, y }) {
  const samples = range(50 * count).map(scale([0, 50 * count - 1], [-0.3, count - 0.7]));
  const turns = samples.map((b) => Math.round(curve(b) / modulus));
  const wraps = differences(turns).reduce((total, step) => total + Math.abs(step), 0);
  const heights = samples.map((b) => wrapped(curve(b), modulus));
  const inSight = (i) => Math.abs(heights[i]) <= reach + 0.5;
  const joined = (i) => turns[i] === turns[i - 1] && inSight(i - 1);
  const step = (b, i) => (inSight(i) ? `${joined(i) ? "L" : "M"}${x(b)} ${y(heights[i])}` : "");
  return wraps > count ? "" : samples.map(step).join("");
}

// Where things go in `room`, for this many columns and for errors from −reach to reach.
function errorAxes(room, count, reach) {
  const bottom = room.height - 3 * ROW_HEIGHT - 12;
  return {
    bottom,
    slot: (room.width - AXIS_WIDTH) / count,
    x: scale([-0.5, count - 0.5], [AXIS_WIDTH, room.width]),
    y: scale([-reach, reach], [bottom - 18, 40]),
  };
}

// A column has its challenge `b`, its `error` as a number, and the texts `errorText`, `sent` and
// `truth`. `modulus` is null if the columns lie on no curve, and `drawn` until there is a challenge.
// `escapes` says whether a lie would escape where the error is zero.
function errorDrawing(room, { columns, eta, modulus, reach, drawn, escapes }) {
  const axes = errorAxes(room, columns.length, reach);
  const { x, y, slot, bottom } = axes;
  const errors = columns.map((each) => each.error);
  const curve = modulus && curveThrough(errors, eta, modulus);
  const fits = (text) => 8.5 * String(text).length < slot;
  const rowAt = (row) => bottom + 6 + (row + 0.5) * ROW_HEIGHT;
  const rows = columns.every((each) => fits(each.sent) && fits(each.truth));
  const ticks =
    modulus && reach < 1000 ? [-1, -0.5, 0.5, 1].map((share) => Math.trunc(share * reach)) : [];
  const level = (error, kind) =>
    make("line", { class: kind, x1: AXIS_WIDTH, x2: room.width, y1: y(error), y2: y(error) });
  const atAxis = (height, kind, text) =>
    make("text", { class: ["end", kind], x: AXIS_WIDTH - 7, y: height }, text);

  const column = ({ b, error, errorText, sent, truth }, i) => {
    const root = escapes && !error;
    const below = (row, kind, text) => make("text", { class: kind, x: x(i), y: rowAt(row) }, text);
    // The number stands on the side away from zero, and there on the side away from the curve.
    const aside = curve ? Math.sign(error * (curve(i) - curve(i + 0.1))) : 0;
    const label = { x: x(i) + aside * Math.min(28, slot / 3), y: y(error) - 14 * Math.sign(error) };
    const band = { x: x(i) - slot / 2 + 2, y: 0, width: slot - 4, height: room.height, rx: 8 };
    return make(
      "g",
      { class: ["challenge", root && "root"] },
      b === drawn && make("rect", { class: "drawn", ...band }),
      b === drawn && fits("drawn") && make("text", { class: "label", x: x(i), y: 10 }, "drawn"),
      make("line", { class: "stem", x1: x(i), x2: x(i), y1: y(0), y2: y(error) }),
      root && make("circle", { class: "ring", cx: x(i), cy: y(0), r: Math.min(20, slot / 2) }),
      make("circle", { class: "dot prover", cx: x(i), cy: y(error), r: 6 }),
      error !== 0 &&
        fits(errorText) &&
        make("text", { class: "haloed prover", ...label }, errorText),
      below(0, ["name", root && "fooled"], fits(`b = ${b} `) ? `b = ${b}` : b),
      rows && [
        below(1, root ? "fooled" : "prover", sent),
        below(2, root ? "fooled" : "truth", truth),
      ],
    );
  };

  return drawing(
    room,
    `The error for each challenge: ${columns.map((each) => `${each.errorText} at ${each.b}`).join(", ")}`,
    ticks.map((tick) => [level(tick, "axis"), atAxis(y(tick), "label", withSign(tick))]),
    level(0, "curve dashed truth"),
    atAxis(y(0), "truth name", "0"),
    slot > 100 && make("text", { class: "end haloed truth", x: room.width, y: y(0) + 14 }, "truth"),
    rows && [atAxis(rowAt(1), "prover", "sent"), atAxis(rowAt(2), "truth", "true")],
    curve &&
      make("path", {
        class: "curve prover faint",
        d: wrappedPath(curve, columns.length, modulus, reach, axes),
      }),
    columns.map(column),
  );
}

// What to say under the drawing if the errors do not lie on one unbroken curve.
function wrapNote({ columns, eta, modulus }) {
  const errors = columns.map((each) => each.error);
  const curve = modulus && curveThrough(errors, eta, modulus);
  if (!curve || errors.every((_, b) => 2 * Math.abs(curve(b)) < modulus)) return "";
  const shape = eta === 2 ? "line" : "curve";
  return `Mod ${modulus < 1e6 ? modulus : "p"}, a ${shape} that leaves at one edge comes back at the other. Only the dots count.`;
}
