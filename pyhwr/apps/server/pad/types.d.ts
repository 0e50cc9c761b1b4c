// The shapes that the pad's modules share. Only the type checker reads this file.

/** x, y and perhaps a time. The paper is 900 wide, and y grows downward. */
type Point = number[];
/** Least x, least y, greatest x and greatest y. */
type Box = [number, number, number, number];

interface Typed {
  text: string;
  corners: Point[];
  size: number;
  wraps: boolean;
}
interface Page {
  kind: "page";
  id: string;
  order: number;
  height: number;
  paper?: number | null;
  typed?: Typed[];
}

/** `number` and `anchor` are those that the stroke has in another app's file. */
interface Ink {
  points: Point[];
  colour?: number;
  width?: number;
  number?: number;
  anchor?: number[];
}
interface Stroke extends Ink {
  kind: "stroke";
  id: string;
  page: string;
  order: number;
}

/** What the user says that some strokes read. An empty text removes the word. */
interface Correction {
  kind: "correction";
  id: string;
  page: string;
  order: number;
  text: string;
  strokes: string[];
}

/** A correction as the file beside a note has it. */
interface Anchored {
  text: string;
  page: number;
  anchors: number[][];
}
/** Records that the served folder has the correction `of`. */
interface Receipt {
  kind: "receipt";
  id: string;
  page: string;
  order: number;
  of: string;
  entry: Anchored;
}

/** Words that are corrected together. `Id` is a number in the server's answers, and an item's id in the note. */
interface Span<Id = string> {
  text: string;
  strokes: Id[];
  confidence: number;
  alternatives: string[];
  correction: Id | null;
  readAs: string;
  column: number;
}
interface Line<Id = string> {
  spans: Span<Id>[];
  rotation: number;
  language: string;
}
/** Typed text has a `text` in place of lines. */
interface Block<Id = string> {
  kind: string;
  lines: Line<Id>[];
  text?: string;
  marker?: string | null;
  checked?: boolean;
  depth?: number;
}
/** The server's last answer for a page. `basis` and `edition` say what it was read from, and by. */
interface Reading {
  kind: "reading";
  id: string;
  page: string;
  order: number;
  basis: string;
  edition: string;
  blocks: Block[];
  corrections: string[];
  writer: string | null;
  problems: string[];
}

interface Items {
  page: Page;
  stroke: Stroke;
  correction: Correction;
  receipt: Receipt;
  reading: Reading;
}
type Item = Items[keyof Items];
interface Change {
  add?: Item[];
  remove?: Item[];
}

/** What the list of notes shows. A note with a `version` is another app's, and with a `key` the served folder's. */
interface Cover {
  id: string;
  updated: number;
  title: string;
  words: string[];
  writer: string | null;
  isEdited?: boolean;
  name?: string;
  version?: string;
  key?: string;
}

interface Writer {
  name: string;
  lines: number;
  canUndo: boolean;
}
interface ServerState {
  edition: string;
  writers: Writer[] | null;
  writer: string | null;
  folder: string | null;
}
interface Located {
  text: string;
  strokes: number[];
}
interface Opened {
  version: string;
  name: string;
  warnings: string[];
  corrections: Located[];
  isInkml?: boolean;
  pages: { height: number; paper: number | null; strokes: Ink[]; typed: Typed[] }[];
}
