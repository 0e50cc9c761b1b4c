// The paper: it shows strokes, and turns a pen, a finger or the mouse into new ones.
// A stroke is {id, points}, in units of which the paper is WIDTH wide, with y growing downward.

export const WIDTH = 900;
export const PITCH = 80; // of the ruling
const PAGE_GAP = 16;
const ERASER_RADIUS = 9;
const ERASER_END = 32; // a pointer's button

const [desk, paper, sheets, layer] = ["desk", "paper", "sheets", "strokes"].map((id) => document.getElementById(id));
const paths = new Map(); // of the strokes that are shown
let shown = { strokes: [] };

function shape(name, attributes) {
  const element = document.createElementNS(paper.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return element;
}

const outline = (points) => `M${points[0][0]} ${points[0][1]}l0.01 0` + points.map(([x, y]) => `L${x} ${y}`).join("");

export const lowestPoint = (strokes) => strokes.reduce((y, { points }) => points.reduce((y, p) => Math.max(y, p[1]), y), 0);

function fit() {
  const { strokes, file } = shown;
  const visible = (WIDTH * desk.clientHeight) / desk.clientWidth - 1;
  const height = file ? file.pages.at(-1).bottom : Math.max(visible, lowestPoint(strokes) + 2 * PITCH);
  const pages = file ? file.pages : [{ top: 0, bottom: height }];
  paper.setAttribute("viewBox", `0 0 ${WIDTH} ${height}`);
  sheets.replaceChildren(
    ...pages.map(({ top, bottom }) => shape("rect", { y: top, width: WIDTH, height: bottom - top, fill: "url(#ruling)" })),
  );
}
new ResizeObserver(() => requestAnimationFrame(fit)).observe(desk);

/** The strokes and pages of a file, one page under the other, from the server's sheets. */
export function stacked(serverPages) {
  const strokes = [], pages = [];
  for (const page of serverPages) {
    const scale = WIDTH / page.size[0], top = pages.length ? pages.at(-1).bottom + PAGE_GAP : 0;
    pages.push({ top, bottom: top + scale * page.size[1] });
    for (const { points, number, colour, width } of page.strokes) {
      const pen = { stroke: `#${colour.toString(16).padStart(6, "0")}`, "stroke-width": Math.max(scale * width, 1) };
      strokes.push({ id: number, pen, points: points.map(([x, y]) => [scale * x, top + scale * y]) });
    }
  }
  return { strokes, pages };
}

export function showInk(note) {
  shown = note;
  const wanted = new Set(note.strokes);
  for (const [stroke, path] of paths) {
    if (!wanted.has(stroke) && paths.delete(stroke)) path.remove();
  }
  for (const stroke of wanted) {
    if (!paths.has(stroke)) paths.set(stroke, layer.appendChild(shape("path", { d: outline(stroke.points), ...stroke.pen })));
  }
  paper.classList.toggle("file", Boolean(note.file));
  fit();
}

export function pointAt(ids) {
  for (const [{ id }, path] of paths) path.classList.toggle("pointed", ids.includes(id));
}

export const setErasing = (on) => paper.classList.toggle("erasing", on);

function distance([x, y], [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0), 1);
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}

function pointsOf(event) {
  const { left, top, width } = paper.getBoundingClientRect(), samples = event.getCoalescedEvents?.() ?? [];
  const onPaper = (pixels) => Math.round((100 * pixels * WIDTH) / width) / 100;
  return (samples.length ? samples : [event]).map((e) => [onPaper(e.clientX - left), onPaper(e.clientY - top), Math.round(e.timeStamp) / 1000]);
}

// Each gesture has move(event) and end(keep).

function writing(done) {
  const points = [], path = layer.appendChild(shape("path", {}));
  return {
    move(event) {
      points.push(...pointsOf(event));
      path.setAttribute("d", outline(points));
    },
    end(keep) {
      path.remove();
      if (keep) done(points);
    },
  };
}

function erasing(done) {
  const hit = new Set();
  let last;
  return {
    move(event) {
      const here = pointsOf(event).at(-1), from = last ?? here;
      // A quick eraser jumps over strokes, so the whole way counts.
      const steps = Math.ceil(Math.hypot(here[0] - from[0], here[1] - from[1]) / ERASER_RADIUS) || 1;
      const way = Array.from({ length: steps }, (_, n) => [0, 1].map((axis) => here[axis] + ((from[axis] - here[axis]) * n) / steps));
      for (const [stroke, path] of paths) {
        if (stroke.points.some((p, n, all) => way.some((at) => distance(at, all[n - 1] ?? p, p) < ERASER_RADIUS))) {
          hit.add(stroke);
          path.setAttribute("opacity", 0.15);
        }
      }
      last = here;
    },
    end(keep) {
      for (const stroke of hit) paths.get(stroke)?.removeAttribute("opacity");
      if (keep && hit.size) done([...hit].map(({ id }) => id));
    },
  };
}

function scrolling() {
  let last;
  return {
    move({ clientY }) {
      desk.scrollTop += (last ?? clientY) - clientY;
      last = clientY;
    },
    end() {},
  };
}

/** Calls down() and up() around each gesture, and between them wrote(points) or erased(ids). */
export function listen({ down, wrote, erased, up }) {
  let gesture = null, pointer = null, hasPen = false;
  paper.addEventListener("pointerdown", (event) => {
    const isTouch = event.pointerType === "touch";
    hasPen ||= event.pointerType === "pen";
    // Beside a pen, a touch is the resting hand. Fingers scroll once there is a pen, and two fingers always.
    if ((isTouch && gesture && pointer.pointerType === "pen") || (event.button && !(event.buttons & ERASER_END))) return;
    const scrolls = shown.file || (isTouch && (hasPen || gesture));
    const erases = paper.classList.contains("erasing") || event.buttons & ERASER_END;
    gesture?.end(false);
    [gesture, pointer] = [scrolls ? scrolling() : erases ? erasing(erased) : writing(wrote), event];
    paper.setPointerCapture(event.pointerId);
    down();
    gesture.move(event);
  });
  paper.addEventListener("pointermove", (event) => event.pointerId === pointer?.pointerId && gesture.move(event));
  for (const name of ["pointerup", "pointercancel"]) {
    paper.addEventListener(name, (event) => {
      if (event.pointerId !== pointer?.pointerId) return;
      gesture.end(name === "pointerup");
      gesture = pointer = null;
      up();
    });
  }
}
