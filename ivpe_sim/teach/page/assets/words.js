"use strict";
// Numbers, sums and lists as text.

const indexed = (name, index) =>
  name + String(index).replace(/\d/g, (digit) => "₀₁₂₃₄₅₆₇₈₉"[digit]);
const raised = (base, exponent) => (exponent === 1 ? base : base + "⁰¹²³⁴⁵⁶⁷⁸⁹"[exponent]);
const withMinus = (number) => String(number).replace("-", "−");
const withSign = (number) => (number > 0 ? `+${number}` : withMinus(number));
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const added = (terms) => withMinus(terms.join(" + ").replaceAll("+ -", "− "));

// "1, 2 and 3", where `word` is "and".
function listed(items, word) {
  return items.length < 2
    ? items.join()
    : `${items.slice(0, -1).join(", ")} ${word} ${items.at(-1)}`;
}

// The spaces at which a line must not end: in "b = 2", "1 − b", "v₀ + v₁" and "mod 17", and before a mark.
const GAPS = /(?<=(?:^|[\s(])\S{1,2}) = |(?<=\b[1p]) − |(?<=v₀) \+ |(?<=mod) | (?=[✓✗])/gu;
// The places inside a word at which it might: in "1234…5678", "1e-9" and "--field".
const JOINTS = /(?<=\d)…(?=\d)|(?<=\de)-|(?<= -)-/g;

function unbroken(text) {
  return text
    .replace(JOINTS, "\u2060$&\u2060")
    .replace(GAPS, (gap) => gap.replaceAll(" ", "\u00a0"));
}
