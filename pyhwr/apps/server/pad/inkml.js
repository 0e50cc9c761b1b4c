// A note as InkML, with its pages and corrections. pyhwr/ink/files/inkml.py reads it back.

import { hex, WIDTH } from "./geometry.js";

/** @import { Note } from "./note.js" */

/** @param {string} type @param {string} text */
const annotation = (type, text) =>
  `<annotation type="${type}">${text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`)}</annotation>`;

/** @param {Ink} stroke */
function brushOf({ colour, width }) {
  const properties = Object.entries({ color: colour === undefined ? colour : hex(colour), width });
  return properties.map(([name, value]) => (value ? `<brushProperty name="${name}" value="${value}"/>` : "")).join("");
}

/** @param {Note} note */
export function toInkml(note) {
  const strokes = note.everywhere("stroke");
  const numbers = new Map(strokes.map(({ id }, number) => [id, number]));
  const brushes = new Map([...new Set(strokes.map(brushOf))].filter(Boolean).map((brush, n) => [brush, `b${n}`]));
  const channels = strokes.every(({ points }) => points[0].length > 2) ? ["X", "Y", "T"] : ["X", "Y"];

  /** @param {Stroke} stroke */
  function trace(stroke) {
    const brush = brushes.get(brushOf(stroke));
    const points = stroke.points.map((point) => point.slice(0, channels.length).join(" ")).join(", ");
    return `<trace xml:id="t${numbers.get(stroke.id)}"${brush ? ` brushRef="#${brush}"` : ""}>${points}</trace>`;
  }

  const format = channels.map((name) => `<channel name="${name}" type="decimal"/>`).join("");
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<ink xmlns="http://www.w3.org/2003/InkML">',
    annotation("pyhwr-version", "1"),
    `<context><traceFormat>${format}</traceFormat></context>`,
    `<definitions>${[...brushes].map(([brush, id]) => `<brush xml:id="${id}">${brush}</brush>`).join("")}</definitions>`,
    ...note.pages.flatMap((page) => [
      `<traceGroup>${annotation("page", `0 0 ${WIDTH} ${note.heightOf(page)}`)}`,
      ...note.all("stroke", page.id).map(trace),
      "</traceGroup>",
    ]),
    ...note.everywhere("correction").map(({ text, strokes: ids }) => {
      const views = note.strokes(ids).map(({ id }) => `<traceView traceDataRef="#t${numbers.get(id)}"/>`);
      return `<traceGroup>${annotation("correction", text)}${views.join("")}</traceGroup>`;
    }),
    "</ink>\n",
  ].join("\n");
}
