// Measuring strokes.

export const WIDTH = 900;
export const PITCH = 80; // of the ruling

/** @type {WeakMap<Ink, Box>} */
const boxes = new WeakMap();

/** @param {Point[]} points @returns {Box} */
function around(points) {
  let [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), Math.max(bottom, y)];
  }
  return [left, top, right, bottom];
}

/** @param {Ink} stroke */
export function boxOf(stroke) {
  const box = boxes.get(stroke) ?? around(stroke.points);
  boxes.set(stroke, box);
  return box;
}

/** @param {Ink[]} strokes */
export const boxAround = (strokes) => around(strokes.map(boxOf).flatMap((box) => [box.slice(0, 2), box.slice(2)]));

/** The longer side. @param {Box} box */
export const sizeOf = ([left, top, right, bottom]) => Math.max(right - left, bottom - top);

/** @param {Ink[]} strokes */
export const lowestPoint = (strokes) => strokes.reduce((y, stroke) => Math.max(y, boxOf(stroke)[3]), 0);

/** From a point to the segment between two others. @param {Point} point @param {Point} from @param {Point} to */
function distance([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}

/** @param {Stroke[]} strokes @param {Point} point @param {number} radius */
export function strokesNear(strokes, point, radius) {
  const [x, y] = point;
  return strokes.filter((stroke) => {
    const [left, top, right, bottom] = boxOf(stroke);
    if (x < left - radius || x > right + radius || y < top - radius || y > bottom + radius) return false;
    return stroke.points.some((each, n, all) => distance(point, all[n - 1] ?? each, each) < radius);
  });
}

/** An SVG path. A dot needs a move to be drawn. @param {Point[]} points */
export const outline = (points) =>
  `M${points[0][0]} ${points[0][1]}l0.01 0${points.map(([x, y]) => `L${x} ${y}`).join("")}`;

/** @param {number} colour 0xRRGGBB */
export const hex = (colour) => `#${colour.toString(16).padStart(6, "0")}`;
