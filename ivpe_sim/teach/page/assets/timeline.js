"use strict";
// Part 4: the two tasks on a time axis, for both orders of the repetitions.
// The times were recorded from real exchanges in Python.

function timelinePart({ timelines, latency, games: [example] }) {
  const SLOWDOWN = 10;
  const most = Math.max(...timelines.map((each) => each.repetitions));
  let repetitions = 3;
  let now = 0;
  let frame = null;

  const recording = (sequential) =>
    timelines.find((each) => each.repetitions === repetitions && each.sequential === sequential);
  const partyOf = (isVerifier) => (isVerifier ? "verifier" : "prover");
  const endOf = (sequential) => recording(sequential).messages.at(-1).sent + latency;
  const end = () => endOf(true);

  // Messages that one side sends at one time travel together.
  function flightsOf({ messages }) {
    const flights = [];
    for (const message of messages) {
      if (flights.at(-1)?.sent === message.sent) flights.at(-1).name += `, ${message.name}`;
      else flights.push({ ...message });
    }
    return flights;
  }

  function stop() {
    cancelAnimationFrame(frame);
    frame = null;
  }

  function runFrom(time) {
    const began = performance.now();
    const tick = () => {
      const passed = prefersStillness() ? Infinity : (performance.now() - began) / SLOWDOWN;
      now = Math.min(end(), time + passed);
      frame = now < end() ? requestAnimationFrame(tick) : null;
      draw();
    };
    stop();
    tick();
  }

  function drawOrder(id, sequential) {
    const { roundTrips, milliseconds, bytes } = recording(sequential);
    const flights = flightsOf(recording(sequential));
    const trips = `${sequential ? "m·r" : "r"} = ${plural(roundTrips, "round trip")}`;
    fill(`${id}-totals`, `${trips}, ${milliseconds} ms, ${plural(bytes, "byte")}`);
    const status = (isVerifier) => {
      const awaited = flights.find(
        (each) => each.fromVerifier !== isVerifier && each.sent + latency > now,
      );
      return make(
        "span",
        { class: partyOf(isVerifier) },
        make("b", {}, isVerifier ? "Verifier" : "Prover"),
        make("small", {}, awaited ? ` waits for ${awaited.name.split(",")[0]}` : " has finished"),
      );
    };
    fill(`${id}-waiting`, [true, false].map(status));

    $(id).style.setProperty("--flights", end() / latency);
    const room = roomIn(id);
    const x = scale([0, 1], [62, room.width - 16]); // From the verifier's side to the prover's.
    const y = scale([0, end()], [16, room.height - 8]);
    const line = (kind, [fromSide, from], [toSide, to]) =>
      make("line", { class: kind, x1: x(fromSide), y1: y(from), x2: x(toSide), y2: y(to) });
    const roomForNames = y(latency) - y(0) > 16;
    const flight = ({ name, fromVerifier, sent }) => {
      const at = (share) => [fromVerifier ? share : 1 - share, sent + share * latency];
      const share = Math.max(0, Math.min(1, (now - sent) / latency));
      const [side, time] = at(share);
      return make(
        "g",
        { class: [partyOf(fromVerifier), now < sent && "ahead"] },
        line("flight ahead", at(0), at(1)),
        line("flight", at(0), at(share)),
        make("circle", { class: "dot", cx: x(side), cy: y(time), r: share > 0 ? 5 : 0 }),
        roomForNames &&
          make("text", { class: "haloed", x: x(0.5), y: y(sent + latency / 2) }, name),
      );
    };
    const times = range(Math.ceil(end() / (2 * latency))).map((trip) => 2 * latency * trip);
    fill(
      id,
      drawing(
        room,
        "The messages between the verifier and the prover, over time",
        times.map((time) => make("text", { class: "label end", x: 50, y: y(time) }, `${time} ms`)),
        line("lane verifier", [0, 0], [0, milliseconds]),
        line("lane prover", [1, 0], [1, endOf(sequential)]),
        flights.map(flight),
      ),
    );
  }

  function draw() {
    heading(example.formula, `${example.setting}. The prover is honest.`);
    const change = (value) => {
      repetitions = value;
      runFrom(0);
    };
    fill("copies", slider("knob-copies", "repetitions, m", repetitions, [1, most], change));
    fill("run-clock", frame ? "Pause" : now < end() ? "Play" : "Replay");
    fill("clock-text", `${Math.round(now)} ms`);
    Object.assign($("clock"), { max: end(), value: now });
    drawOrder("side-by-side", false);
    drawOrder("in-sequence", true);
  }

  function runOrPause() {
    if (frame) stop();
    else runFrom(now < end() ? now : 0);
    draw();
  }

  $("clock").oninput = (event) => {
    stop();
    now = Number(event.target.value);
    draw();
  };
  $("run-clock").onclick = runOrPause;
  return {
    draw,
    enter: () => now || runFrom(0),
    leave: stop,
    mainButton: "run-clock",
    keys: { PageDown: runOrPause, " ": runOrPause },
  };
}
