// What the last job came to. It stays, in every tab, until it is put away.

import { h } from "../dom.js";
import { act, app } from "../link.js";
import { bullets, button, figures, link, muted, row, tag } from "../parts.js";
import { STAGES } from "../stages/index.js";
import { named, number, said, t } from "../words.js";
import { findingNotice } from "./electrodes.js";
import { download, gameFigures, testFigures } from "./progress.js";

const details = (notes) => notes && h("details", h("summary", t("Details")), bullets(notes.map(said)));
const simulatedTag = (result) => result.simulated && h("p", tag(t("Simulated signal"), "warn"));

function recorded({ complete, saved, left, findings }) {
  if (complete) return [t("Today's recording is complete"), muted(t("To record more, raise the number of repetitions.")), row(link("train", t("Next: train"), "primary"))];
  return [
    left ? t("Recording stopped") : t("Recording finished"),
    h("p", t("Repetitions saved: {saved}.", { saved }), " ", left > 0 && t("Still to record: {left}. Start again today to go on where you stopped.", { left })),
    findings.map(findingNotice),
    !left && row(link("train", t("Next: train"), "primary")),
  ];
}

const RESULTS = {
  record: recorded,
  train: ({ notes }) => [t("Training finished"), details(notes)],
  export: ({ signer, changes }) => [
    t("Approved"),
    bullets(changes.map(said)),
    h("p", t("Write this device's fingerprint in the patient's notes:"), " ", h("code", signer)),
    row(app.state.patient.profiles.slice(-1).map((profile) => download(profile, "primary")), link("today", t("Go to every day's control"))),
  ],
  refresh: ({ kept, mistaken }) => [
    kept ? t("Refreshed") : t("Nothing was changed"),
    !kept && !mistaken.length && h("p", t("The band already fits as well as a refresh would make it.")),
    bullets(mistaken.map(([cued, seen]) => t("Left out: {cued} looked like {seen}.", { cued: named(cued), seen: named(seen) }))),
  ],
  test: (result) => [t("Test finished"), simulatedTag(result), figures(testFigures(result)), !result.beats_chance && muted(t("This is too few, or too close to guessing, to show that the gestures work."))],
  game: (result) => [t("Game finished"), simulatedTag(result), figures(gameFigures(result))],
  import: ({ added, duplicates, continuous_s, warnings }) => [
    t("Imported"),
    h("p", t("New recordings: {added}. Already stored: {duplicates}. Continuous signal: {seconds} s.", { added, duplicates, seconds: number(continuous_s) })),
    bullets(warnings.map(said)),
    row(link("train", t("Next: train"), "primary")),
  ],
};

function content(job) {
  if (job.error) {
    const recent = job.kind === "record" ? job.notes.slice(-4) : [];
    const heading = job.kind !== "control" ? t("That did not work") : job.shown.started ? t("Control has stopped") : t("Control did not start");
    return ["bad", heading, h("p", said(job.error)), bullets(recent.map(said))];
  }
  if (job.kind === "control") {
    const deserted = job.shown.deserted || job.result?.deserted;
    return [deserted ? "warn" : "", t("Control has stopped"), deserted && h("p", t("The page that started it was closed, hidden or stuck, so it stopped for your safety.")), details(job.result?.remarks)];
  }
  if (job.status === "stopped" && ["train", "export", "import"].includes(job.kind)) return ["", t("Cancelled")];
  const tone = job.result?.left || job.result?.mistaken?.length ? "warn" : "good";
  return job.result && RESULTS[job.kind] && [tone, ...RESULTS[job.kind](job.result)];
}

export function outcome(job) {
  const found = STAGES[job?.kind] && job.status !== "running" && content(job);
  if (!found) return null;
  const [tone, heading, ...rest] = found;
  const top = h("div.row", h("p.heading", { id: "outcome" }, heading), h("span.spring"), button(t("Close"), () => act("dismiss"), "quiet"));
  return h(`section.card.outcome.${tone}`, { tabindex: -1, "data-first": true, "aria-labelledby": "outcome" }, top, rest);
}
