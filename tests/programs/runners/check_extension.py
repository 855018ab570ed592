import words


def test_extension():
    assert words.count("one two  three") == 3
