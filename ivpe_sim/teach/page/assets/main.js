"use strict";
// The tabs, the theme and the keyboard.
// A part has `draw`, its `keys` and its `mainButton`, and `enter` or `leave` if it needs them.

{
  const data = JSON.parse($("data").textContent);
  const parts = {
    watch: watchPart(data.watch, () => goOnTo("cheat")),
    cheat: cheatPart(data.games, data.ownGame),
    count: countPart(data.games[0]),
    timeline: timelinePart(data),
  };
  const names = Object.keys(parts);
  let current = names[0];

  function open(name) {
    parts[current].leave?.();
    current = name;
    for (const each of names) {
      $(each).hidden = each !== name;
      $(`${each}-tab`).ariaSelected = each === name;
    }
    parts[name].draw();
    parts[name].enter?.();
  }

  function goOnTo(name) {
    open(name);
    scrollTo(0, 0);
    $(parts[name].mainButton).focus({ preventScroll: true });
  }

  // Whether the focused control has a use of its own for this key.
  function controlTakes({ key, target }) {
    if (target.matches("select, input[type=number]")) return !key.startsWith("Page");
    if (key === " ") return target.matches("button, summary, input:not([type=range])");
    return target.matches("input[type=range]") && !names[key - 1];
  }

  for (const name of names) {
    $(`${name}-tab`).onclick = () => open(name);
    $(`to-${name}`)?.addEventListener("click", () => goOnTo(name));
  }
  document.onkeydown = (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey || controlTakes(event)) return;
    const action =
      parts[current].keys[event.key] ??
      (names[event.key - 1] && (() => goOnTo(names[event.key - 1])));
    if (!action) return;
    event.preventDefault();
    const focused = document.activeElement;
    action();
    // The step may have taken away the control that had the focus.
    if (!focused.checkVisibility()) $(parts[current].mainButton).focus({ preventScroll: true });
  };
  $("theme").onclick = () => {
    const { style } = document.documentElement;
    const dark = style.colorScheme
      ? style.colorScheme === "dark"
      : matchMedia("(prefers-color-scheme: dark)").matches;
    style.colorScheme = dark ? "light" : "dark";
  };
  window.onresize = () => parts[current].draw();
  open(current);
}
