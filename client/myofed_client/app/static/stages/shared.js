// What the stages have in common.

import { h, refill } from "../dom.js";
import { app, draft, onKey, running, send, whileShown } from "../link.js";
import { button, notice, row } from "../parts.js";
import { language, named, said, t } from "../words.js";

const [NOTE_S, STALE_MS] = [8, 1500];
export const stop = () => send({ ask: "stop" });

/** It acts as the finger lands, and the lift clicks nothing. `keys` work wherever the focus is. */
export function stopButton(text, look, keys = ["Escape"]) {
  onKey((event) => keys.includes(event.key) && (event.preventDefault(), stop()));
  const urgent = look.includes("stop") ? { onpointerdown: stop, ontouchstart: (event) => event.preventDefault(), "data-first": true } : {};
  const node = button(text, stop, look, urgent);
  whileShown("state", () => node.classList.toggle("pressed", !!running()?.stopping));
  return node;
}

/** What the job has said in the last few seconds, such as that the band was unplugged. */
export function recentNotes() {
  const node = h("div.notes", { role: "log" });
  let shown = "";
  function show() {
    const notes = (running()?.notes ?? []).filter((note) => Date.now() / 1000 - note.time_s < NOTE_S).slice(-2);
    const now = JSON.stringify([language, notes]);
    if (now !== shown) refill(node, notes.map((note) => notice("", said(note))));
    shown = now;
  }
  whileShown("state", show);
  whileShown("frame", show);
  return node;
}

/** With the simulated band, these buttons stand in for the patient's arm. */
export function simulatedArm(gestures) {
  if (app.state.patient.setup.band.source !== "simulated") return null;
  const held = draft(`pose ${running()?.number}`, () => ({ name: null }));
  const pose = (name) => () => {
    send({ pose: (held.name = name) });
    for (const [other, node] of buttons) node.setAttribute("aria-pressed", String(other === name));
  };
  const entry = (name) => [name, button(name ? named(name) : t("Relax"), pose(name), "option", { "aria-pressed": String(name === held.name) })];
  const buttons = [null, ...gestures].map(entry);
  return h("div.arm", { role: "group", "aria-label": t("The simulated arm") }, row(h("strong", t("The simulated arm")), buttons.map(([, node]) => node)));
}

/** Build the part for a frame's phase when it changes, and hand each frame to that part's `show`. */
export function byPhase(kindOf, builders) {
  const node = h("div.phase");
  let [kind, part] = [null, null];
  function show(frame) {
    if (kindOf(frame) !== kind) {
      kind = kindOf(frame);
      part = builders[kind]?.() ?? h("div.cue.calm", h("h1", { tabindex: -1 }, t("One moment…")), h("progress", { "aria-label": t("One moment…") }));
    }
    part.show?.(frame);
    if (node.firstChild !== part) refill(node, part);
  }
  let timer;
  show({ phase: "working" });
  whileShown("frame", (frame) => {
    show(frame);
    // An old cue or command must not stay on the screen.
    clearTimeout(timer);
    timer = setTimeout(show, STALE_MS, { phase: "working" });
  });
  return node;
}
