"""The numbers that a recogniser was tuned with, apart from those of its languages. Its file stores them."""

from dataclasses import asdict, dataclass, field

from pyhwr.base.store import Header
from pyhwr.features.frontend import FrontEnd
from pyhwr.lattice.text_rescore import RescoreOptions

SIZES = ("one", "cramped", "several")
_KEYWORD_WEIGHTS = {
    "word": -0.0073,
    "word's rivals": -0.2226,
    "ink": -0.0836,
    "ink's rivals": 0.0749,
    "best word": -0.6682,
    "is the best word": -0.2223,
    "posterior": 1.8011,
    "ink's posterior": 1.1302,
    "best ink": 0.5899,
    "length": 1.2107,
    "known": 0.7433,
    "word, if known": 0.4205,
    "ink, if known": 0.2064,
    "bias": -2.0212,
}


@dataclass(frozen=True)
class Tuning:
    """The defaults are where tuning starts, and what a file that lacks a number means. Costs are in nats."""

    # At which sizes a line is read: the estimated one, that and a larger one if it is cramped, or five.
    sizes: str = "one"
    lm_share: float = (
        0.4  # of the graph cost in a line's cost; more would favour common words that are not there
    )
    other_size_cost: float = 0.15  # per character, so that the estimated size wins a tie
    size_temperature: float = 0.2  # this much more cost per character divides a size's weight by e
    unsure_cost: float = 0.8  # per character; above it, a line with too few frames is cramped
    enough_frames: float = 7.0  # per character
    cramped_height: float = 0.6  # the true core height of a cramped line, as a share of the estimate

    # Weights that set the layout's log odds against a line's cost per character.
    y_flip_weight: float = 0.4
    rotation_weight: float = 0.3
    text_log_odds_weight: float = 0.35
    drawing_cost: float = 2.5  # a line that is as likely a drawing as not must read better than this
    clear_writing_cost: float = 0.8  # one that reads so well is writing, whatever it looks like

    runs_on: float = 0.9  # the chance that a line goes on from the one before
    division_cost: float = 2.0  # for dividing a word at some place
    repeat_share: float = (
        0.0  # the chance that a word is drawn from the rest of its page, and not from the LM
    )

    language_beam: float = 4.0  # a line is decoded in each language that its letters put this near the best
    language_lead: float = 1.0  # and, on a long page with no line in it, that they fit this much better
    prior_lines: float = 1.0  # the packs' priors count as this many lines of a page

    neural: RescoreOptions = field(default_factory=RescoreOptions)
    # Of the logistic regression that scores a keyword, by the name of the evidence.
    keyword_weights: dict[str, float] = field(default_factory=_KEYWORD_WEIGHTS.copy, hash=False)

    def __post_init__(self) -> None:
        if self.sizes not in SIZES:
            raise ValueError(f"sizes is one of {', '.join(SIZES)}")

    @classmethod
    def usual(cls, frontend: FrontEnd | None) -> "Tuning":
        """A model that was not trained on any ink is misled by a misjudged size, so it reads at several."""
        return cls("cramped" if frontend and frontend.any_ink else "several")

    def pack(self) -> Header:
        return asdict(self)

    @classmethod
    def unpack(cls, header: Header) -> "Tuning":
        settings: Header = header | {"neural": RescoreOptions(**header["neural"])}
        return cls(**settings)
