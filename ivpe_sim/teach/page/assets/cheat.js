"use strict";
// Part 2: the student is the prover, against the page's own copy of the verifier.

function cheatPart(examples, ownGame) {
  const scores = examples.map(() => ({ lies: 0, accepted: 0 }));
  let example, score, game;
  let stage; // One of `stages`, below.
  let claim, verifier, accepted;
  let rounds; // For each round begun: its `claim`, `values` and `truth`, and its `challenge` or null.
  let hintsAsked; // How many hints the student has asked for in this round.
  let uselessAim; // The challenges that the student has just aimed at in vain, or null.

  const paragraph = (text, tone) => make("p", { class: tone }, unbroken(text));
  const formula = (text, tone) => paragraph(text, ["displayed", tone]);
  const current = () => rounds.at(-1);
  const lied = () => claim !== game.truth([]);
  const claimIsFalse = () => verifier.claim !== game.truth(verifier.path);
  const addsUp = () => game.sum(current().values, rounds.length - 1) === current().claim;
  const isLying = (round) => round.values.some((value, s) => value !== round.truth[s]);
  const errorAt = (round, b) => game.signed(game.mix(round.values, b) - game.mix(round.truth, b));

  // The challenges at which false values mix to the truth.
  const rootsOf = (round) =>
    isLying(round) ? range(game.challenges).filter((b) => errorAt(round, b) === 0n) : [];

  // Every control does something and then redraws.
  const acting = (action) => (argument) => {
    action(argument);
    draw();
  };

  // ---- Playing

  function choose(index) {
    [example, score] = [examples[index], scores[index]];
    game = new Game(example);
    claim = game.reduce(game.truth([]) + 1n);
    stage = stages.claim;
  }

  // A round begins with the true values, so that the student has to find the attack.
  function beginRound() {
    const truth = game.trueValues(verifier.path);
    rounds.push({ claim: verifier.claim, values: truth, truth, challenge: null });
    [stage, hintsAsked, uselessAim] = [stages.split, 0, null];
  }

  function setValue(s, value) {
    current().values = current().values.with(s, game.reduce(value));
    uselessAim = null;
  }

  // Makes b a root of the error, and keeps as many of its other roots as there is room for.
  function aimAt(b) {
    const roots = [...rootsOf(current()).filter((root) => root !== b), b].slice(1 - game.eta);
    const aimed = (targets) => game.aim(verifier.path, verifier.claim, targets);
    current().values = aimed(roots) ?? aimed([b]) ?? current().values;
    uselessAim = aimed(roots) ? null : roots;
  }

  function send() {
    if (!verifier.addsUp(current().values)) return finish(false);
    current().challenge = game.draw();
    verifier.challenge(current().values, current().challenge);
    stage = stages.drawn;
  }

  function finish(verdict) {
    [accepted, stage] = [verdict, stages.verdict];
    score.lies += Number(lied());
    score.accepted += Number(lied() && accepted);
  }

  // ---- The controls

  function stepper(id, name, value, truth, change) {
    const error = game.signed(value - truth);
    const typed = ({ target }) => /^-?\d+$/.test(target.value) && change(BigInt(target.value));
    const nudge = (by, sign, word) =>
      make(
        "button",
        { "aria-label": `${word} ${name}`, onclick: acting(() => change(value + by)) },
        sign,
      );
    return make(
      "div",
      { class: "stepper" },
      make("b", {}, name),
      nudge(-1n, "−", "Lower"),
      make("input", { id, type: "number", value, "aria-label": name, onchange: acting(typed) }),
      nudge(1n, "+", "Raise"),
      make("span", { class: "truth" }, error ? `true ${truth}, error ${withSign(error)}` : "true"),
    );
  }

  // The challenge b = s picks v_s alone, so that column's dot is the error of v_s. This lies over it.
  function handle(s, room, reach) {
    const { x, y } = errorAxes(room, game.challenges, reach);
    const error = Number(errorAt(current(), s));
    const moveTo = acting((wanted) => setValue(s, current().truth[s] + BigInt(wanted)));
    const drag = (event) => {
      if (!event.target.hasPointerCapture(event.pointerId)) return;
      const { top, height } = $("errors").getBoundingClientRect();
      const pointed = ((event.clientY - top) / height) * room.height;
      const wanted = Math.round(scale([y(0), y(1)], [0, 1])(pointed));
      moveTo(Math.max(-reach, Math.min(reach, wanted)));
    };
    const press = (event) => {
      const by = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1 }[event.key];
      if (by) event.preventDefault();
      if (by) moveTo(error + by);
    };
    return make(
      "div",
      {
        class: "handle",
        role: "slider",
        tabindex: 0,
        "aria-label": `The error of ${indexed("v", s)}`,
        "aria-orientation": "vertical",
        "aria-valuemin": -reach,
        "aria-valuemax": reach,
        "aria-valuenow": error,
        style: `left: ${(100 * x(s)) / room.width}%; top: ${(100 * y(error)) / room.height}%`,
        onpointerdown: (event) => event.target.setPointerCapture(event.pointerId),
        onpointermove: drag,
        onkeydown: press,
      },
      indexed("v", s),
    );
  }

  // ---- The words

  const power = (s) => game.reduce(game.points[rounds.length - 1] ** BigInt(s));

  function sumCheck() {
    const { values, claim } = current();
    const terms = values.map((value, s) => (s ? `${power(s)}·${value}` : value));
    const total = game.sum(values, rounds.length - 1);
    const worked = `${added(terms)} = ${total} (mod ${game.modulus})`;
    return total === claim
      ? formula(`${worked} ✓`, "passed")
      : formula(`${worked}, not ${claim} ✗`, "failed");
  }

  function splitText() {
    const terms = range(game.eta).map((s) => (s ? `${power(s)}·` : "") + indexed("v", s));
    const task = `Your values must make ${terms.join(" + ")} equal your claim, ${verifier.claim}.`;
    return paragraph(
      claimIsFalse()
        ? `${task} The true ones do not, so drag them in the picture, or change them here.`
        : `${task} That claim is true, so the true values will do.`,
    );
  }

  // How the values stand: whether they would pass the sum check, and what could then save them.
  function prospects() {
    const roots = rootsOf(current());
    if (!addsUp()) return paragraph("You would be caught at once.");
    if (!isLying(current())) return false;
    if (!roots.length) return paragraph("They add up, but no challenge would save you.");
    const saved = `They add up, and b = ${listed(roots, "or")} would save you`;
    return paragraph(`${saved}: ${roots.length} of the ${game.challenges} challenges.`, "passed");
  }

  function hints() {
    const gap = game.signed(verifier.claim - game.truth(verifier.path));
    const aimButton = (b) => make("button", { onclick: acting(() => aimAt(b)) }, b);
    return [
      paragraph(
        `The errors must change the sum by ${withSign(gap)}. A step of v₀ changes it by 1, and a step of v₁ by ${power(1)}.`,
      ),
      paragraph(
        "A value that stays true keeps its dot on the dashed line. So put the whole error into v₀.",
      ),
      [
        make(
          "div",
          { id: "aims", class: "row" },
          "Aim for me at b =",
          range(game.challenges).map(aimButton),
        ),
        uselessAim &&
          paragraph(
            `Errors that vanish at b = ${listed(uselessAim, "and")} add up to zero here, so they cannot carry a lie.`,
          ),
      ],
    ];
  }

  function drawnText() {
    const { values, challenge } = current();
    const mixed = values.map((value, s) => `${game.signed(game.weights[challenge][s])}·${value}`);
    let outcome = paragraph("You sent the truth, so the claim stays true.");
    if (claimIsFalse()) {
      outcome = paragraph(
        `The truth is ${game.truth(verifier.path)}, so you are stuck with a lie.`,
      );
    } else if (isLying(current())) {
      outcome = paragraph("That is the truth. Your lie has escaped!", "passed");
    }
    return [
      paragraph("Your values add up:"),
      sumCheck(),
      paragraph("The challenge mixes them into your next claim:"),
      formula(`${added(mixed)} = ${verifier.claim} (mod ${game.modulus})`),
      outcome,
    ];
  }

  function verdictTitle() {
    if (!accepted) return lied() ? "Rejected: you were caught" : "Rejected";
    return make("span", { class: "passed" }, lied() ? "Accepted: you win!" : "Accepted");
  }

  function verdictText() {
    if (current().challenge === null) {
      return [
        sumCheck(),
        paragraph("Your values did not add up to your claim, so no challenge was needed."),
      ];
    }
    const entry = `h(${verifier.path.join(", ")}) = ${game.truth(verifier.path)}`;
    const recap = (round) => {
      if (!isLying(round)) return "you told the truth";
      if (!rootsOf(round).length) return "no challenge could save you";
      return `you needed b = ${listed(rootsOf(round), "or")}, and ${round.challenge} came`;
    };
    const lesson = [
      paragraph(
        `At most ${game.eta - 1} of the ${game.challenges} challenges can save you in a round. So however you play, your chance is at most`,
      ),
      formula(bound(game.eta - 1, game.challenges, game.rounds).worked),
    ];
    return [
      paragraph(`Your last claim is ${verifier.claim}, and the table holds`),
      accepted ? formula(`${entry} ✓`, "passed") : formula(`${entry} ✗`, "failed"),
      rounds.map((round, i) => paragraph(`Round ${i + 1}: ${recap(round)}.`)),
      lied() ? lesson : paragraph("Your claim was true, so this game does not count. Try a lie."),
    ];
  }

  function caption() {
    const most = game.eta - 1;
    if (!addsUp() || rootsOf(current()).length < most || stage !== stages.split) {
      return "A dot on the dashed line is a challenge that makes your claim true.";
    }
    const shape = most === 1 ? "line" : `curve of degree ${most}`;
    return `Can you get one more dot onto the dashed line? No false ${shape} meets the truth that often.`;
  }

  // ---- The stages of a game, and the drawing of them

  const stages = {
    claim: {
      title: () => "Choose your lie",
      text: () =>
        paragraph(
          `You are the prover, and the verifier asks for ${example.query}. The truth is ${game.truth([])}. Claim something else.`,
        ),
      form: () =>
        stepper("claim", "claim", claim, game.truth([]), (value) => {
          claim = game.reduce(value);
        }),
      button: () => "Send the claim",
      next() {
        [verifier, rounds] = [new Verifier(game, claim), []];
        beginRound();
      },
    },
    split: {
      title: () => `Round ${rounds.length} of ${game.rounds}: choose your values`,
      text: splitText,
      form: () => [
        current().values.map((value, s) =>
          stepper(`value-${s}`, indexed("v", s), value, current().truth[s], (to) =>
            setValue(s, to),
          ),
        ),
        sumCheck(),
        prospects(),
        hintsAsked > 0 && make("div", { id: "hint-text" }, hints()[hintsAsked - 1]),
      ],
      button: () => "Send the values",
      next: send,
    },
    drawn: {
      title: () => `Round ${rounds.length}: the challenge is b = ${current().challenge}`,
      text: drawnText,
      button: () =>
        rounds.length < game.rounds ? `On to round ${rounds.length + 1}` : "Look in the table",
      next: () => (rounds.length < game.rounds ? beginRound() : finish(verifier.inTable())),
    },
    verdict: {
      title: verdictTitle,
      text: verdictText,
      button: () => "Play again",
      next() {
        stage = stages.claim;
      },
    },
  };

  function drawErrors() {
    const round = current();
    const plot = {
      columns: range(game.challenges).map((b) => ({
        b,
        error: Number(errorAt(round, b)),
        errorText: withSign(errorAt(round, b)),
        sent: game.mix(round.values, b),
        truth: game.mix(round.truth, b),
      })),
      eta: game.eta,
      modulus: Number(game.modulus),
      reach: Number(game.modulus / 2n),
      drawn: round.challenge,
      escapes: isLying(round) && addsUp(),
    };
    fill("errors-title", `Your next claim’s error, mod ${game.modulus}`);
    const total = game.sum(round.values, rounds.length - 1);
    const warning = !addsUp() && make("b", {}, `The sum is ${total}, not ${round.claim}. `);
    fill("errors-caption", warning, wrapNote(plot) || caption());
    const room = roomIn("errors");
    const handles = range(stage === stages.split ? game.eta : 0);
    fill(
      "errors",
      errorDrawing(room, plot),
      handles.map((s) => handle(s, room, plot.reach)),
    );
  }

  function draw() {
    const why = ownGame ? "" : " The example of part 1 does not suit play by hand.";
    heading(example.formula, `${example.setting}.${why}`);
    fill("move-title", stage.title());
    fill("move-text", stage.text());
    fill("move-form", stage.form?.());
    fill("move-on", stage.button());
    fill("hint", hintsAsked ? "Another hint" : "Hint");
    fill(
      "score",
      score.lies > 0 && `You have won ${score.accepted} of ${plural(score.lies, "game")}.`,
    );
    $("hint").hidden = stage !== stages.split || !claimIsFalse();
    $("to-count").hidden = stage !== stages.verdict;
    $("rules").hidden = stage !== stages.claim;
    $("errors-panel").hidden = stage === stages.claim;
    fitText("move");
    if (stage !== stages.claim) drawErrors();
  }

  const option = (each, index) => {
    const whose = ownGame && index === 0 ? ", as in part 1" : "";
    return make("option", {}, `${each.eta} values a round${whose}`);
  };
  fill("example", examples.map(option));
  $("example").onchange = acting((event) => choose(event.target.selectedIndex));
  $("hint").onclick = () => {
    hintsAsked = (hintsAsked % hints().length) + 1;
    draw();
    $("hint-text").scrollIntoView({ block: "nearest" });
  };
  $("move-on").onclick = acting(() => stage.next());
  choose(0);
  return {
    draw,
    mainButton: "move-on",
    keys: { PageDown: $("move-on").onclick, " ": $("move-on").onclick },
  };
}
