// A verifier for prime fields. Audit it with: ivpe audit --command 'node stdio_verifier.js' --stdio
const { randomInt } = require("node:crypto");
const lines = require("node:readline").createInterface({ input: process.stdin });

let p, eta, N, ys, standing, scales; // What we keep during an exchange.
const range = (count) => Array.from({ length: count }, (_, i) => i);
const power = (a, n) => (n ? (power((a * a) % p, n >> 1n) * (n & 1n ? a : 1n)) % p : 1n);
const inField = (value) => 0n <= value && value < p;
const verdict = (accepted) => ({ type: "verdict", accepted });
// The polynomial through the points (s, v_s), at b: Σ v_s·scales[s]·Π (b − j) over all j but s.
function fold(values, b) {
  let sum = 0n, product = 1n;
  values.forEach((v, s) => {
    const gap = p + BigInt(b - s);
    [sum, product] = [(sum * gap + v * scales[s] * product) % p, (product * gap) % p];
  });
  return sum;
}

function claim(line) {
  if (line.field.includes("^")) return { type: "unsupported" };
  [p, eta, N] = [BigInt(line.field), line.eta, line.challenges];
  const gaps = (s) => range(eta).reduce((z, j) => (j === s ? z : (z * (p + BigInt(s - j))) % p), 1n);
  scales = range(eta).map((s) => power(gaps(s), p - 2n)); // Inverses, by Fermat's little theorem.
  ys = []; // A point for each round: x, x^η, x^(η²), … for one variable after another.
  line.shape.forEach((size, i) => {
    for (let unit = 1n; unit < BigInt(size); unit *= BigInt(eta)) ys.push(power(BigInt(line.x[i]), unit));
  });
  standing = Array(line.repetitions).fill(BigInt(line.value));
  return inField(BigInt(line.value)) ? { type: "ready" } : verdict(false);
}

function split(line) {
  const rows = line.values.map((row) => row.map(BigInt)), y = ys.shift();
  if (rows.length !== standing.length) return verdict(false);
  if (!rows.every((row) => row.length === eta && row.every(inField))) return verdict(false);
  const sums = rows.map((row) => row.reduceRight((sum, v) => (sum * y + v) % p, 0n));
  if (sums.some((sum, i) => sum !== standing[i])) return verdict(false);
  const challenges = rows.map(() => randomInt(N));
  standing = rows.map((row, i) => fold(row, challenges[i]));
  return { type: "challenge", values: challenges };
}

const table = (line) => verdict(standing.every((value, i) => value === BigInt(line.values[i])));

lines.on("line", (text) => {
  const line = JSON.parse(text);
  console.log(JSON.stringify({ claim, split, table }[line.type](line)));
});
