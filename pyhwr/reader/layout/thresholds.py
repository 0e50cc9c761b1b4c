"""The numbers of layout that are not learnt. A layout model's file stores them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """The defaults are what a new model gets. Lengths are in heights of the writing, unless said."""

    # Writing, formula or drawing.
    writing_bias: float = 0.7  # log odds; a lost letter does more harm than a stroke too many
    formula_bias: float = 0.0  # log odds, against writing
    formula_border_cost: float = 3.0  # log odds that a line pays to change between words and a formula
    formula_strokes: int = 3  # at least
    formula_reach: float = 0.3  # pieces of one formula lie no further apart
    sure_formula: float = 4.0  # log odds; below them a formula is also read, for search

    # A page of one word or character.
    single_word: float = -2.0  # log odds above which all the ink is taken as one word
    single_word_strokes: int = 60  # at most
    character_strokes: int = 4  # at most
    character_length: float = 4.5  # at most, in times its size

    # Lines.
    least_slope: float = 0.05  # radians; a page that slopes more is levelled
    level_width: float = 2.0  # in times its height; a line that is wider is not turned by a quarter
    layer_overlap: float = 0.3  # if this share of a layer's writing lies on another's, they are two texts
    speck: float = 0.5  # a line of nothing larger is no line
    speck_reach: float = 2.5  # within which a speck joins a line
    most_specks: int = 3
    touching: float = 0.6  # a dot so close to writing is part of it
    least_character: float = 0.4  # of the tallest in a column; anything lower is a dot or an accent
    widest_letter: float = 3.0
    word_gap: float = 2.0
    late_word_width: float = 12.0  # at most, of words that join a line beside them
    late_word_drop: float = 0.7  # and how far they may lie above or below it

    # Strikes and list markers.
    bar: float = -3.0  # log probability of writing above which a strike that takes out nothing is a bar
    strike_reach: float = 2.0  # beyond its ends
    struck_share: float = 0.3  # of a word's ink, which a strike has at least on each side of it
    underlined_share: float = 0.12  # with less of it below, the stroke is an underline that cuts the tails
    marker_in_list: float = 3.0  # log odds added to a marker that has others under or over it
    marker_alone: float = -2.0  # and to one that has none
    list_width: float = 1.2  # such markers lie no further apart sideways
    list_height: float = 15.0  # nor up and down
    largest_marker: float = 5.0  # a longer line or arrow points at a label

    # Tables.
    shortest_rule: float = 2.5
    rule_in_formula: float = 3.5  # a longer stroke of what looks like a formula may be a table's rule
    matrix_share: float = 0.25  # if more of a table looks like a formula, its cells were taken for a matrix
    rule_gap: float = 0.8  # rules that come so close cross
    rule_span: float = 0.6  # the share of a table that a rule between rows or columns must cover

    # Rows and blocks.
    row_drop: float = 1.1  # pieces of one row lie no further above each other
    prose_width: float = 14.0  # lines as wide as this, side by side, are columns even if written row by row
    largest_sign: float = 4.0  # a figure no larger than this does not part two words
    label_width: float = 28.0  # at most
    label_reach: float = 2.0  # from its figure
    indent: float = 1.5
    widest_pitch: float = 8.0  # of a paragraph's lines
    paragraph_pitch: float = 1.45  # the same, in times the usual distance between lines
    side_note_share: float = 0.3  # less text than this within a paragraph's box leaves the paragraph whole
    gutter: float = 1.0  # the least width between columns
    column_break: float = 5.0  # free space that ends a column with no other beside it any more

    # Headings.
    heading_size: float = 1.4  # times the other lines'; a smaller one needs an underline, a box or a colour
    towering_size: float = 2.5  # the same, at which the top line of a page needs little more evidence
    rare_heading_cue: float = 3.0  # log odds for that and for a colour, which the labels have too few of
    underline_drop: float = 2.2  # at most, below the middle of the line
