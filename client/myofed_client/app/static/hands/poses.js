// The movements of the built-in protocols. model.js gives the axes.
// A finger is its three bends in degrees, and maybe an angle to the side. The thumb is the place of
// its tip. `lit` names the digits that do the work: index, middle, ring, little, thumb.

import { DIGITS, add, bendWrist, rod, sheet, turn } from "./model.js";

const [STRAIGHT, LOOSE, CLOSED, BENT] = [[0, 0, 0], [16, 24, 12], [86, 100, 55], [55, 85, 45]];
const [PINCHING, AWAY] = [[45, 58, 32], [8, 14, 8]];
const four = (finger) => [finger, finger, finger, finger];
const [PALM, QUARTER, SIDE, GRIP] = [[-8, 0, 0], [-35, 8, 0], [-72, 5, 0], [-42, -12, 90]];
const [THUMB_OUT, THUMB_BESIDE, THUMB_ACROSS] = [[9.6, 7.4, 0.8], [5.4, 10.6, 0.9], [0.2, 7.6, 5.2]];
const steps = (count, at) => Array.from({ length: count + 1 }, (_, n) => at(n / count));
const under = (finger, by = [0.2, -1.45, 0]) => (tips) => add(tips[finger], by);

const bar = (from, to, radius) => rod(from, to, radius, radius, "thing");
const ball = (at, radius) => bar(at, at, radius);
const plate = (near, far, radius = 0.3) => sheet(near, far, radius, radius, "thing", 60);

/** A solid about an axis through `centre`: 0 lies across the palm, 1 along it, 2 stands on it. */
function drum(centre, axis, radius, length) {
  const unit = (n) => [0, 1, 2].map((each) => Number(each === n % 3));
  const rim = (share, side) => add(add(centre, unit(axis), (side * length) / 2), turn(unit(axis + 1), axis, 360 * share), radius - 0.4);
  const end = (side) => add(centre, unit(axis), (side * length) / 2);
  return steps(Math.ceil(40 * radius), (share) => [-1, 1].map((side) => bar(end(side), rim(share, side), 0.4)).concat([bar(rim(share, -1), rim(share, 1), 0.4)])).flat(2);
}

const flat = { fingers: four(STRAIGHT), thumb: THUMB_BESIDE, spread: 1, view: PALM };
const open = { ...flat, thumb: THUMB_OUT, spread: 6, bulge: [0, -1, -0.3] };
const easy = { fingers: [[4, 8, 6], [10, 12, 8], [17, 16, 10], [26, 20, 10]], thumb: [5, 8, 5.6], bulge: [0, -1, 0] };
const fist = { fingers: four(CLOSED), thumb: THUMB_ACROSS, spread: 0, bulge: [1, 0, 0.5], view: [-22, 0, 0] };
const only = (names, finger, others = STRAIGHT) => [..."imrl"].map((name) => (names.includes(name) ? finger : others));
const bend = (names) => ({ ...open, fingers: only(names, BENT), lit: names, view: [names === "l" ? 25 : -25, 8, 0] });

function wrist(angles, view, hand = flat, reach = 20.5) {
  const arrows = () => [steps(12, (share) => bendWrist([0, reach, 0], angles, 0.08 + 0.8 * share))];
  return { ...hand, wrist: angles, view, forearm: 8, arrows };
}

/** An arrow around the forearm's line, on the side that is seen. `way` is 1 for palm up. */
function around(yaw, way, y, x = 0, radius = 5.2) {
  return steps(16, (share) => add([x, y, 0], turn([0, 0, radius], 1, -yaw + way * (share - 0.5) * 200)));
}

function roll(way, lit = "", x = 0) {
  const yaw = way > 0 ? 38 : -142;
  const axis = lit ? () => bar([x, 13, 0], [x, 22, 0], 0.22) : undefined;
  return { ...open, lit, holds: axis, forearm: 8, view: [yaw, 24, 90], arrows: () => [around(yaw, way, -3.5)] };
}

function press(names) {
  const table = () => plate([[-5, 7, 5.4], [9.5, 7, 5.4]], [[-5, 17.5, 5.4], [9.5, 17.5, 5.4]]);
  const arrows = (tips) => [...names].map((name) => tips[DIGITS.indexOf(name)]).map((tip) => [add(tip, [0, 0, -8.5]), add(tip, [0, 0, -3.6])]);
  const fingers = [..."imrl"].map((name) => (name === "l" ? [26, 22, 10] : [14, 22, 10]));
  return { fingers, spread: 11, thumb: [7.6, 8.6, 4.1], lit: names, holds: table, arrows, view: [180, 52, 180] };
}

const wrap = (finger, radius, centre, thumb, more = {}) => ({
  fingers: four(finger), spread: 1, thumb, bulge: [0.4, -1, 0.4], view: GRIP, holds: () => drum(centre, 0, radius, 15), ...more,
});
const pinch = { fingers: only("i", PINCHING, AWAY), thumb: under(0), bulge: [0.5, -1, 0], lit: "it", view: SIDE };
const pads = [48, 28, 12];
const tips = (names, gap, holds, more = {}) => ({
  fingers: only(names, pads, CLOSED), spread: 1, thumb: under(names.length > 1 ? 1 : 0, [1.2, -gap, -0.2]), bulge: [0.5, -1, 0],
  lit: `${names}t`, holds, view: [-62, 5, 0], ...more,
});
const sphere = (names, finger, centre, radius, thumb, others = CLOSED) => ({
  fingers: only(names, finger, others), spread: 12, thumb, bulge: [1, -0.6, 0], lit: `${names}t`, holds: () => ball(centre, radius), view: [-12, 25, 0],
});
const key = { fingers: four([62, 82, 42]), spread: 0, thumb: [5.1, 9.6, 4.2], bulge: [1, 0, -0.4], lit: "it", view: [-38, -10, 60] };
const tool = { ...fist, fingers: four([66, 84, 44]), thumb: [5, 9.2, 3.6], bulge: [0.5, -0.5, -1], view: GRIP };

const POSES = {
  rest: { fingers: [LOOSE, [20, 28, 14], [24, 32, 14], [26, 34, 16]], thumb: [5.6, 9.2, 3.2], forearm: 6, view: [-48, 0, 62] },
  fist,
  "hand open": open,
  spread: { ...open, spread: 19, thumb: [10.8, 5.6, 0.3] },
  "fingers together": { ...flat, spread: -0.5, thumb: [4.7, 11, 0.5] },
  "finger extension": { ...flat, fingers: four([-12, 0, 0]), spread: 5, lit: "imrl", view: [-50, 0, 0], arrows: () => [steps(8, (share) => add([0, 9, 0], turn([0, 11.5, 0], 0, 62 - 55 * share)))] },
  "thumb flexion": { ...open, thumb: [-0.8, 6.6, 2.2], bulge: [1, 0.6, 0.2], lit: "t" },
  "index flexion": bend("i"),
  "middle flexion": bend("m"),
  "ring flexion": bend("r"),
  "little flexion": bend("l"),
  "three-finger flexion": { ...bend("mrl"), fingers: only("mrl", [70, 92, 48]) },
  "thumb up": { ...fist, thumb: [11, 4.4, 1], bulge: [0, -1, 0], lit: "t", view: [-15, -15, 90] },
  point: { ...fist, fingers: only("i", STRAIGHT, CLOSED), lit: "i" },
  "two fingers out": { ...fist, fingers: [[0, 0, 0, 10], [0, 0, 0, -6], CLOSED, CLOSED], thumb: [-0.8, 7.4, 5], lit: "im", view: PALM },
  "three fingers out": { ...open, fingers: [[0, 0, 0, 10], [0, 0, 0, -4], CLOSED, CLOSED], lit: "imt" },
  "thumb to little finger": { ...open, thumb: [-2.5, 7.4, 2], bulge: [0.3, 0, 1], lit: "t" },

  "wrist flexion": wrist([58, 0], [-90, 0, 0], easy),
  "wrist extension": wrist([-58, 0], [-90, 0, 0], easy),
  "wrist extension with a fist": wrist([-50, 0], [-75, 0, 0], fist, 14.5),
  "radial deviation": wrist([0, 24], [180, 0, 0]),
  "ulnar deviation": wrist([0, -34], [180, 0, 0]),
  supination: roll(1),
  pronation: roll(-1),
  "supination about the middle finger": roll(1, "m", 0.9),
  "pronation about the middle finger": roll(-1, "m", 0.9),
  "supination about the little finger": roll(1, "l", -3.6),
  "pronation about the little finger": roll(-1, "l", -3.6),

  pinch,
  "tip pinch": { ...pinch, fingers: only("i", [42, 62, 40], CLOSED), thumb: under(0, [0.1, -2, -0.5]), holds: (ends) => ball(add(ends[0], [0.3, -1, -0.2]), 0.6) },
  "prismatic pinch": tips("i", 2.4, (ends) => drum(add(ends[0], [0.4, -1.2, 0.3]), 0, 0.6, 5)),
  "large cylinder": wrap([22, 42, 28], 3.5, [0, 8.4, 4.7], [3.2, 5, 8.4]),
  "medium cylinder": wrap([44, 62, 40], 2.1, [0, 8.5, 3.2], [3.4, 7.2, 6.3]),
  "small diameter grasp": wrap([62, 84, 48], 1.2, [0, 8.5, 2.2], [1.6, 8.2, 5.6]),
  "fixed hook grasp": wrap([8, 88, 62], 1.1, [0, 11.3, 1.9], THUMB_BESIDE, { bulge: [1, 0, 0], lit: "imrl", view: [-55, 0, 180] }),
  "ring grasp": wrap(STRAIGHT, 2.5, [0, 0, 0], [2.9, 7.4, 7.3], { fingers: only("i", [32, 54, 38], [-4, 6, 4]), lit: "it", view: [-58, 0, 20], holds: () => drum([3.5, 8.7, 3.7], 0, 2.5, 5) }),
  "index extension grasp": { ...tool, fingers: only("i", [22, 8, 4], [70, 88, 44]), thumb: [4, 9.4, 4], lit: "i", view: [-70, 0, 90], holds: () => bar([-3, 4.5, 2], [3.4, 20, 5.8], 0.75) },
  "stick grasp": { ...tool, thumb: [7, 9.4, 2], lit: "t", holds: () => bar([-5.5, 6.4, 2.2], [14, 12.4, 3.4], 0.75) },
  "prismatic four-finger grasp": tips("imrl", 2.7, (ends) => bar(add(ends[3], [-3, -0.6, 0.9]), add(ends[0], [4, -1.3, 0.2]), 0.55), { view: [-45, 5, 0] }),
  "writing tripod": tips("im", 2, (ends) => rod([4.6, 6, -2], add(ends[0], [-0.5, 0.6, 4]), 0.55, 0.3, "thing"), { view: [-75, 0, 120] }),
  "power sphere": sphere("imrl", [28, 46, 30], [0.4, 8, 4.4], 3.4, [4.2, 7.4, 7]),
  "three-finger sphere": sphere("im", [28, 46, 30], [1.9, 8.5, 4.2], 3.1, [3.6, 5.8, 7.4]),
  "precision sphere": { ...sphere("imrl", [22, 30, 18], [0.8, 10.2, 6.6], 3, [3.4, 7, 7.6]), view: SIDE },
  "tripod grasp": sphere("im", [36, 32, 18], [2.2, 10.6, 7], 1.7, [2.8, 8.1, 7.4]),
  "quadpod grasp": sphere("imr", [36, 32, 18], [1.2, 10.3, 7], 1.9, [2.2, 7.7, 7.4]),
  "lateral grasp": { ...key, holds: () => plate([[4, 9, 2.8], [4, 8.4, 6]], [[4, 16, 4], [4, 15.4, 7.2]], 0.22) },
  "lateral tripod": { ...key, fingers: only("im", [46, 62, 30], CLOSED), thumb: [5.2, 7.4, 6.6], lit: "imt", holds: () => drum([2.9, 8.2, 6.6], 2, 1.5, 1.6) },
  "parallel extension grasp": tips("imrl", 0, () => plate([[-5, 9.2, 3], [5, 9.2, 3]], [[-5, 11.6, 14], [5, 11.6, 14]], 0.5), { fingers: four([72, 2, 0]), thumb: [2, 8.4, 6.8] }),
  "extension type grasp": tips("imrl", 0, () => drum([1, 9.6, 9], 1, 5.6, 0.1), { fingers: four([58, 36, 14]), thumb: [2, 8.2, 6.4], view: [-65, -22, 0] }),
  "power disk": { ...sphere("imrl", [8, 48, 34], [], 0, [6.4, 5.6, 3.6]), spread: 17, holds: () => drum([0.4, 8.2, 3], 2, 5, 0.8), view: QUARTER },
  "open a bottle": {
    ...sphere("im", [36, 32, 18], [], 0, [2.8, 8.2, 7.2]),
    holds: () => [...drum([2.2, 10.6, 7.6], 2, 1.5, 2.4), ...rod([2.2, 10.6, 10], [2.2, 10.6, 14], 1.3, 3, "thing"), ...bar([2.2, 10.6, 14], [2.2, 10.6, 18], 3)],
    view: [-80, 14, 90],
    arrows: () => [steps(12, (share) => add([2.2, 10.6, 11], turn([4.6, 0, 0], 2, 80 - 160 * share)))],
  },
  "turn a screw": {
    ...tool, thumb: [4.4, 10.4, 3.2], view: [-42, 18, 90],
    holds: () => [...bar([-3, 5.6, 2.3], [3, 12.5, 3.2], 1.15), ...bar([3, 12.5, 3.2], [8, 20, 4], 0.3)],
    arrows: () => [around(-42, 1, -1.5)],
  },
  "cut with a knife": {
    ...tool, fingers: only("i", [22, 8, 4], [70, 88, 44]), thumb: [4, 9.4, 4], lit: "i", view: [-75, 0, 100],
    holds: () => [...bar([-3, 4.5, 2], [2, 15, 4.6], 0.8), ...plate([[2, 15, 4.4], [2, 14.6, 7]], [[2.6, 25, 7], [2.6, 22, 8.6]], 0.2)],
    arrows: () => [[[2, 18, 11], [2, 23, 12]], [[2, 18, 11], [2, 13, 10]]],
  },

  "index press": press("i"),
  "middle press": press("m"),
  "ring press": press("r"),
  "little press": press("l"),
  "thumb press": press("t"),
  "index and little press": press("il"),
  "ring and middle press": press("mr"),
  "index and thumb press": press("it"),
  "thumb abduction": { ...press("t"), arrows: (ends) => [[add(ends[4], [1.6, 0, 0]), add(ends[4], [5.5, -1, 0])]] },
};

const ALSO_CALLED = {
  "hand close": "fist",
  open: "hand open",
  "fine pinch": "pinch",
  "large diameter grasp": "large cylinder",
  "medium wrap": "medium cylinder",
  "spherical tripod": "tripod grasp",
};

const byName = new Map(Object.entries(POSES));
for (const [name, same] of Object.entries(ALSO_CALLED)) byName.set(name, POSES[same]);

export const poseOf = (name) => byName.get(name);
