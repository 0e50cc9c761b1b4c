from pyhwr.lm.variants import with_variants


def test_capitals_follow_unicode():
    lines = list(with_variants(["biết straße <unk> ΐ"] * 25))
    assert lines[1] == "biết = straße" and lines[-1] == "BIẾT STRASSE <unk> \u03aa\u0301" and len(lines) == 27


def test_a_closing_quotation_mark_stands_on_both_sides_of_a_stop():
    assert list(with_variants(['no ￭" .'] * 2))[::2] == ['no . ￭"', 'no ￭" .']
