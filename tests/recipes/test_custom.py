import subprocess
from itertools import islice
from pathlib import Path

from pyhwr.data.synthetic import sentences, synthetic_lines

ROOT = Path(__file__).parents[2]
# Any left-to-right alphabet must do, so the synthetic writers' letters get Cyrillic names.
CYRILLIC = str.maketrans("abcdefghijklmnopqrstuvwxyz", "абцдефгхийклмнопярстужвьыз")


def test_a_folder_of_ink_becomes_a_recogniser(tmp_path, pyhwr):
    folder, rows = tmp_path / "my ink", []
    folder.mkdir()
    for number, line in enumerate(synthetic_lines(list(islice(sentences(), 101)))):
        points = [f"{stroke:g},{x},{y}" for stroke, x, y, *_ in line.ink.to_matrix()]
        (folder / f"{number}.csv").write_text("\n".join(["stroke,x,y", *points]))
        rows.append([f"{number}.csv", line.text.translate(CYRILLIC), line.writer])
    unseen, text, _ = rows.pop()
    (folder / unseen).rename(tmp_path / unseen)
    table = "\n".join(map("\t".join, [["file", "text", "writer"], *rows]))
    (folder / "transcripts.tsv").write_text(table, encoding="utf-16")

    options = ["--ink", "my ink", "--work", "my work", "--num-gauss", "1", "--nj", "1"]
    done = subprocess.run(
        [ROOT / "recipes/custom/run.sh", *options], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    read = pyhwr("recognize", "--model", tmp_path / "my work/recognizer.hwr", tmp_path / unseen).out
    assert len(set(read.split()) & set(text.split())) >= len(text.split()) - 1
