"""Commands that weigh all the paths of a lattice: minimum-Bayes-risk decoding, and confidences."""

from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lattice_options import Detokenize, FrameShift, Lattices, Transcripts, weighs_lattices

app = typer.Typer()


@app.command()
@weighs_lattices
def lattice_mbr_decode(
    lattices: Lattices,
    transcripts: Transcripts = "ark,t:-",
    risks: Annotated[str | None, typer.Argument(help="Where to write the expected errors.")] = None,
    networks: Annotated[str | None, typer.Argument(help="Where to write the confusion networks.")] = None,
    times: Annotated[str | None, typer.Argument(help="Where to write their slots' frames.")] = None,
    one_best_times: Annotated[bool, typer.Option(help="Write the words' frames, not the slots'.")] = False,
    detokenize: Detokenize = False,
) -> None:
    """Write the words with the fewest expected errors: minimum-Bayes-risk decoding."""
    from pyhwr.lattice.paths import write_mbr_words

    write_mbr_words(lattices, transcripts, risks, networks, times, one_best_times, detokenize)


@app.command()
@weighs_lattices
def lattice_to_ctm_conf(
    lattices: Lattices,
    rest: Annotated[
        list[str], typer.Argument(metavar="[WORDS] CTM", help="Word ids to start from; the file.")
    ],
    decode_mbr: Annotated[bool | None, typer.Option(help="Write MBR words, not the best path.")] = None,
    frame_shift: FrameShift = None,
    confidence_digits: Annotated[int | None, typer.Option(min=0, max=17, help="Their decimals.")] = None,
    print_silence: Annotated[
        bool, typer.Option(help="List the confusion network's empty slots too.")
    ] = False,
) -> None:
    """Write the words of each lattice with their times and posterior probabilities."""
    from pyhwr.lattice.ctm import write_confidences

    *words, ctm = rest
    if len(words) > 1:
        raise InputError("give the lattices, at most a table of word ids, and the CTM file, but no times.")
    write_confidences(
        lattices, ctm, frame_shift, confidence_digits, decode_mbr, print_silence, "".join(words)
    )
