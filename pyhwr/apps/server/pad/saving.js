// Taking the note away: to the clipboard, or as a file. Only the PDF needs the server.

import { download, element } from "./dom.js";
import { toInkml } from "./inkml.js";
import { correctionsFile, SUFFIX } from "./keeping.js";
import { reopen } from "./opening.js";
import { inkFor, isUnread, readNow } from "./reading.js";
import { ask, NotOpen } from "./server.js";
import { note } from "./session.js";
import { say } from "./status.js";
import { blocksOf, cellsOf, markerOf, textOf } from "./transcript.js";

const stem = () => note.cover.name?.replace(/\.[^.]*$/, "") ?? "note";

/** With Markdown's signs for headings and lists. @param {Block} block */
function asText(block) {
  if (block.text) return block.text;
  const lines = block.lines.map((line) => cellsOf(line).map(textOf).join("\t")).filter((line) => line.trim());
  const box = block.marker === "checkbox" ? `[${block.checked ? "x" : " "}] ` : "";
  const sign = block.kind === "heading" ? "# " : markerOf(block) ? `- ${box}` : "";
  const indent = "  ".repeat(block.depth ?? 0);
  return lines.map((line, n) => indent + (n ? " ".repeat(sign.length) : sign) + line).join("\n");
}

/** For word processors. @param {Block[]} blocks */
function asHtml(blocks) {
  const page = element("div");
  for (const block of blocks) {
    const text = block.text ?? block.lines.map(({ spans }) => textOf(spans)).join(" ");
    if (block.kind === "table") {
      const rows = block.lines.map((line) => cellsOf(line).map((cell) => element("td", {}, textOf(cell))));
      page.append(element("table", {}, ...rows.map((cells) => element("tr", {}, ...cells))));
    } else if (markerOf(block)) {
      /** @type {Element} */
      let list = page;
      for (let depth = 0; depth <= (block.depth ?? 0); depth++) {
        list = list.lastElementChild?.matches("ul") ? list.lastElementChild : list.appendChild(element("ul"));
      }
      list.append(element("li", {}, block.marker === "checkbox" ? `${markerOf(block)} ${text}` : text));
    } else {
      page.append(element(block.kind === "heading" ? "h2" : "p", {}, text));
    }
  }
  return page.innerHTML;
}

export function copy() {
  const blocks = note.pages.flatMap(({ id }) => blocksOf(note, id)).filter(asText);
  /** @param {Block} block @param {number} n */
  const gapBefore = (block, n) => (!n ? "" : block.kind === "item" && blocks[n - 1].kind === "item" ? "\n" : "\n\n");
  /** @param {ClipboardEvent} event */
  function fill(event) {
    event.preventDefault();
    event.clipboardData?.setData("text/plain", blocks.map((block, n) => gapBefore(block, n) + asText(block)).join(""));
    event.clipboardData?.setData("text/html", asHtml(blocks));
  }
  // Browsers keep navigator.clipboard from a page that another machine serves without TLS, as on a tablet.
  // Safari copies only if something is selected.
  getSelection()?.selectAllChildren(/** @type {Node} */ (document.getElementById("text")));
  addEventListener("copy", fill);
  const isCopied = document.execCommand("copy");
  removeEventListener("copy", fill);
  getSelection()?.removeAllRanges();
  if (!isCopied) throw new Error("The browser did not allow copying.");
  say(note.pages.some(isUnread) ? "Copied, but the latest changes to the ink have not been read yet." : "Copied.");
}

export const saveInkml = () =>
  download(new Blob([toInkml(note)], { type: "application/inkml+xml" }), `${stem()}.inkml`);

export function saveCorrections() {
  const content = new Blob([JSON.stringify(correctionsFile(note))], { type: "application/json" });
  download(content, note.cover.name + SUFFIX);
  say(`Keep that file beside ${note.cover.name}, and pyhwr will use it.`);
}

export async function savePdf() {
  async function pdf() {
    await readNow();
    const { ink, numbered } = inkFor(note, note.pages);
    /** @param {Line} line */
    const sent = (line) => ({
      ...line,
      spans: line.spans.map(({ text, strokes }) => ({ text, strokes: numbered(strokes) })),
    });
    const text = note.pages.map(({ id }) =>
      blocksOf(note, id).map(({ kind, lines }) => ({ kind, lines: lines.map(sent) })),
    );
    const name = `${stem()}.pdf`;
    download(await ask("pdf", { ...ink, text, name }), name);
  }
  try {
    await pdf();
  } catch (error) {
    const failure = error instanceof NotOpen ? await reopen() : /** @type {Error} */ (error).message;
    if (failure) throw new Error(`No PDF was made. ${failure}`);
    await pdf();
  }
}
