import pytest

from simwds.readers.text import decode


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Długość;żeliwo", "cp1250"),
        ("Łódź", "cp1250"),
        ("Průměr;šedá litina", "cp1250"),
        ("Länge;Straße;m³/h;20 °C", "cp1252"),
        ("diamètre;matériau", "cp1252"),
        ("tubería;año", "cp1252"),
        ("Длина;чугун", "cp1251"),
        ("Μήκος;χάλυβας", "cp1253"),
        ("þvermál;lögn", "cp1252"),
        ("Arıza;değer", "cp1254"),
    ],
)
def test_the_code_page_is_told_from_the_words(text, page):
    assert decode(text.encode(page), "a") == text
