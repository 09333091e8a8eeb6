"use strict";
// Part 1: playing back exchanges between the Python prover and verifier. Nothing is decided here.

// `goOn` opens the next part.
function watchPart(data, goOn) {
  const PLAY_MILLISECONDS = 8000;
  const piece = (index) => data.pieces[index];

  // The exchanges that are told after the opening. The student can change the last one's prover.
  const exchanges = data.told.map((index) => {
    const prover = data.provers[index];
    return { prover, run: prover.run };
  });
  let step = 0;
  let inspected = null;
  let timer = null;

  // Every step in order: a scene and, after the opening, the exchange that it belongs to.
  function steps() {
    return [
      { scene: { step: "overview" } },
      ...data.opening.map((scene) => ({ scene })),
      ...exchanges.flatMap((exchange) =>
        exchange.run.scenes.map((index) => ({ scene: piece(index), exchange })),
      ),
    ].filter(({ scene }) => knowing() || scene.step !== "grinding");
  }

  const knowing = () => $("audience").checked;
  const roundsOf = (run, repetition) => (run.repetitions[repetition]?.rounds ?? []).map(piece);
  const challengesOf = (run, repetition) =>
    roundsOf(run, repetition)
      .map((round) => round.challenge)
      .filter((b) => b !== null);

  // Of the prover's branches that begin with `prefix`, the one most like `run`, if there is any.
  function branchFor({ prover, run }, prefix) {
    const old = challengesOf(run, 0);
    const wanted = range(data.rounds).map((i) => prefix[i] ?? old[i] ?? 0);
    const beginning = (start) =>
      prover.branches.find(
        (branch, index) =>
          branch && start.every((b, i) => b === sequenceAt(index, data.rounds, data.challenges)[i]),
      );
    return beginning(wanted) ?? beginning(prefix);
  }

  // Changes the current exchange to another run, and goes to the same scene or else to the verdict.
  function follow(run) {
    const { scene, exchange } = steps()[step];
    exchange.run = run;
    const find = (test) =>
      steps().findIndex((each) => each.exchange === exchange && test(each.scene));
    const same = find((each) => each.title === scene.title);
    go(same < 0 ? find((each) => each.step === "verdict") : same);
  }

  function drawScene({ scene, exchange }) {
    const lines = scene.lines.filter((line) => knowing() || line.voice !== "audience");
    const speeches = [];
    for (const [i, line] of lines.entries()) {
      if (line.voice !== lines[i - 1]?.voice) {
        speeches.push(make("div", { class: ["speech", line.voice] }, make("b", {}, line.voice)));
      }
      const tone = line.tone === "fooled" && !knowing() ? "passed" : line.tone;
      speeches
        .at(-1)
        .append(make("div", { class: [tone, line.displayed && "displayed"] }, unbroken(line.text)));
    }
    $("lines").className = scene.step;
    fill("title", scene.title);
    fill("lines", speeches);
    const canChoose = exchange === exchanges.at(-1) && ["claim", "verdict"].includes(scene.step);
    $("choose").hidden = !canChoose || !knowing() || data.provers.length < 2;
  }

  function drawMessages({ scene, exchange }) {
    const frames =
      exchange?.run.frames.map(piece).filter((each) => each.index <= scene.frame) ?? [];
    const open = inspected ?? frames.at(-1);
    $("messages-panel").hidden = !open;
    if (!open) return;
    const inspect = (frame) => {
      inspected = frame;
      $("wire").open = true;
      draw();
    };
    fill(
      "messages",
      frames.map((frame, i) => [
        i > 0 && frame.index > frames[i - 1].index + 1 && "⋮",
        make(
          "button",
          {
            class: ["message", frame.fromVerifier ? "verifier" : "prover", frame === open && "now"],
            onclick: () => inspect(frame),
          },
          make("b", {}, frame.name),
          " ",
          make("span", {}, unbroken(frame.contents)),
        ),
      ]),
    );
    fill("wire-title", `${open.name}: ${plural(open.size, "byte")}`);
    fill(
      "bytes",
      open.bytes.map(([hex, meaning]) => [make("dt", {}, meaning), make("dd", {}, hex)]),
    );
    if (!inspected) $("messages").scrollTop = $("messages").scrollHeight;
  }

  // For each repetition, its latest claims and the challenges that led from one to the next.
  function drawTrails({ scene, exchange }) {
    const run = exchange?.run;
    $("trails").hidden = !run?.claim;
    if (!run?.claim) return;
    const box = (name, value, remark, kind) =>
      make("div", { class: ["box", kind] }, make("small", {}, name), make("b", {}, value), remark);
    const claimBox = ({ claim, truth }) => {
      const remark = make(
        "small",
        { class: "truth" },
        claim === truth ? "true" : `truth: ${truth}`,
      );
      return box("claim", claim, knowing() && remark, knowing() && claim !== truth && "false");
    };
    const arrow = (text) => make("div", { class: "arrow" }, make("small", {}, text), "⟶");
    const trail = (repetition) => {
      const rounds = roundsOf(run, repetition).slice(0, scene.level);
      const links = rounds
        .filter((round) => round.next)
        .map((round) => [arrow(`b = ${round.challenge}`), claimBox(round.next)]);
      const lookedUp = ["look-up", "verdict"].includes(scene.step);
      const { entry, found } = (lookedUp && run.repetitions[repetition]) || {};
      if (entry) links.push([make("b", {}, found ? "=" : "≠"), box("table", entry)]);
      const all = [claimBox(run), ...links];
      const long = [run, ...rounds.map((round) => round.next)].some(
        (each) => each?.claim.length > 4,
      );
      const kept = long ? 2 : 4; // That many boxes fit in a row.
      return make(
        "div",
        { class: "trail" },
        scene.repetitions.length > 0 && data.repetitions > 1 && `#${repetition + 1}`,
        all.length > kept && "…",
        all.slice(-kept),
      );
    };
    fill("trails", (scene.repetitions.length ? scene.repetitions : [null]).map(trail));
  }

  function drawChoices({ scene, exchange }) {
    const path = scene.step === "round" ? challengesOf(exchange.run, 0).slice(0, scene.level) : [];
    const drawn = path.length > 0 && path.length === scene.level;
    $("choices").hidden = !drawn || !exchange.prover.branches.length || data.challenges > 9;
    if ($("choices").hidden) return;
    const button = (b) => {
      const [branch, chosen] = [branchFor(exchange, path.with(-1, b)), b === path.at(-1)];
      return make(
        "button",
        {
          class: chosen && "primary",
          "aria-pressed": String(chosen),
          "aria-disabled": !branch,
          onclick: () => branch && follow(branch),
        },
        b,
      );
    };
    fill("choices", "What if b were", range(data.challenges).map(button));
  }

  // The one picture that bears on this scene.
  function pictureFor({ scene, exchange }) {
    if (scene.step === "piles") return pilesPicture(data);
    if (scene.step === "mix") return treePicture(data, 1, []);
    if (!exchange) return treePicture(data, data.rounds, []);
    const { prover, run } = exchange;
    if (knowing() && scene.step === "verdict" && prover.branches.length) {
      // A stored trial is one of the branches only if its strategy played there as it did here.
      const alike = (branch) =>
        JSON.stringify(branch?.repetitions) === JSON.stringify(run.repetitions);
      const current = prover.branches.includes(run) ? run : prover.branches.find(alike);
      return mapPicture(data, prover.branches, current, follow);
    }
    for (const repetition of knowing() && scene.step === "round" ? scene.repetitions : []) {
      const round = roundsOf(run, repetition)[scene.level - 1];
      if (round.error) return errorPicture(data, round, repetition);
    }
    const paths = scene.repetitions.map((each) => challengesOf(run, each).slice(0, scene.level));
    return treePicture(data, data.rounds, paths.length ? paths : [[]]);
  }

  function drawPicture(now) {
    const picture = pictureFor(now);
    fill("picture-title", unbroken(picture.title));
    fill("picture-caption", picture.caption);
    fill("picture", picture.draw(roomIn("picture")));
  }

  function drawChapters(all) {
    const nameOf = ({ run }, i) => {
      if (!knowing()) return `Exchange ${i + 1}`;
      return run.lie ? "A lie" : "A true claim";
    };
    const chapters = [
      { name: "Overview", start: 0 },
      { name: "The rules", start: 1 },
      ...exchanges.map((exchange, i) => ({
        name: nameOf(exchange, i),
        start: all.findIndex((each) => each.exchange === exchange),
      })),
    ];
    const current = chapters.findLast((chapter) => chapter.start <= step);
    const button = (chapter) =>
      make(
        "button",
        { "aria-current": chapter === current && "step", onclick: () => go(chapter.start) },
        chapter.name,
      );
    fill("chapters", chapters.map(button));
  }

  function draw() {
    const all = steps();
    const [now, last] = [all[step], step === all.length - 1];
    // The note tells where the run that was asked for came from, so it is not true of a branch.
    const asked = now.exchange && now.exchange.run === now.exchange.prover.run;
    heading(data.formula, `${data.setting}. ${knowing() && asked ? data.note : ""}`);
    // A short exchange is a rejected one, so the total would give the ending away.
    fill("counter", `Step ${step + 1}${knowing() ? ` of ${all.length}` : ""}`);
    fill("play", timer ? "Pause" : "Play");
    $("back").ariaDisabled = step === 0;
    fill("next", last ? "Your turn ›" : "Next ›");
    $("overview").hidden = step > 0;
    $("story").hidden = step === 0;
    drawChapters(all);
    if (step === 0) return;
    for (const panel of [drawScene, drawMessages, drawTrails, drawChoices]) panel(now);
    drawPicture(now); // It comes last, as it takes the room that the others leave.
    fitText("scene");
  }

  function go(to, playing = false) {
    const [last, before] = [steps().length - 1, step];
    step = Math.max(0, Math.min(to, last));
    if (step !== before) scrollTo(0, 0); // On a phone, the new scene may be out of sight.
    inspected = null;
    clearTimeout(timer);
    timer = playing && step < last ? setTimeout(go, PLAY_MILLISECONDS, step + 1, true) : null;
    draw();
  }

  const back = () => go(step - 1);
  const next = () => go(step + 1);
  const playOrPause = () => (timer ? go(step) : go((step + 1) % steps().length, true));
  $("back").onclick = back;
  $("play").onclick = playOrPause;
  $("next").onclick = () => (step < steps().length - 1 ? next() : goOn());
  $("audience").onchange = () => go(step);
  fill(
    "strategy",
    data.provers.map((each) => make("option", { value: each.name }, each.words)),
  );
  $("strategy").selectedIndex = data.told.at(-1);
  $("strategy").onchange = (event) => {
    const exchange = exchanges.at(-1);
    exchange.prover = data.provers[event.target.selectedIndex];
    follow(branchFor(exchange, []) ?? exchange.prover.run);
  };

  return {
    draw,
    leave: () => go(step),
    mainButton: "next",
    keys: {
      Home: () => go(0),
      ArrowLeft: back,
      PageUp: back,
      " ": playOrPause,
      ArrowRight: next,
      PageDown: next,
      End: () => go(Infinity),
    },
  };
}
