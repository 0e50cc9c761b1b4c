"""Synthetic ink in UNIPEN's format, and in the layout of its release."""

from pyhwr.ink.synthetic import synthesize


def blocks(strokes):
    """A pen-down and a pen-up component for each stroke."""
    rows = ("\n".join(f" {round(x)} {round(y)}" for x, y in stroke) for stroke in strokes)
    return "".join(f".PEN_DOWN\n{points}\n.PEN_UP\n 1 1\n" for points in rows)


def add_file(root, category, donor, name, labels, strokes_of=None):
    """A file of labels with its ink, by the writer `name`."""
    ink, segments, first = f".COORD X Y\n.WRITER_ID {name}\n", "", 0
    for number, label in enumerate(labels):
        strokes = (
            strokes_of(label) if strokes_of else [100 * s for s in synthesize(label, seed=number).strokes]
        )
        escaped = label.replace("\\", "\\\\").replace('"', '\\"')
        segments += f'.SEGMENT TEXT {first}-{first + 2 * len(strokes) - 1} OK "{escaped}"\n'
        ink, first = ink + blocks(strokes), first + 2 * len(strokes)
    included = f"{donor}/data/{category}{name}.dat"
    files = {
        root / "include" / included: ink,
        root / f"data/{category}/{donor}/{name}.dat": f".VERSION 1.0\n.INCLUDE {included}\n{segments}",
    }
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content)
    return path


def make_release(root):
    """A training, a validation and a test donor."""
    for donor in ("apa", "aga", "art"):
        add_file(root, 8, donor, "anna", ["we should meet again", "the people think that", "all in"])
        add_file(root, 7, donor, "anna", ["hill", "think", "the", "people"])
        add_file(root, 2, donor, "berta", list("abeh<3"))
    return root
