import pytest

import hetreport as hr
from tests.data.helpers import assert_same_fit, csv, houses, read, said


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
def test_the_usual_encodings_are_detected(tmp_path, encoding):
    if encoding == "mac_roman":
        table = read(tmp_path, csv().encode(encoding), encoding=encoding)
    else:
        table = read(tmp_path, csv().encode(encoding))
    assert_same_fit(table)


@pytest.mark.parametrize(
    ("encoding", "levels"),
    [
        ("cp1252", ["Größe", "Genève", "São João"]),
        ("cp1252", ["£", "€", "°C"]),
        ("cp1250", ["Wrocław", "Łódź", "Śląsk"]),
        ("cp1251", ["Москва", "Казань", "север"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα"]),
        ("cp932", ["東京都", "おおさか", "サッポロ"]),
        ("cp949", ["서울특별시", "부산", "대구"]),
        ("gbk", ["北京市", "上海市", "广州市"]),
    ],
)
def test_a_code_page_is_guessed_with_a_warning(tmp_path, encoding, levels):
    frame = houses().assign(region=levels * 8)
    table = read(tmp_path, csv(frame).encode(encoding))
    assert table.frame["region"].tolist() == levels * 8
    assert any(note.warning and "--encoding" in note.text for note in table.notes)


def test_one_stray_byte_does_not_spoil_the_rest_of_utf8(tmp_path):
    table = read(tmp_path, csv().encode().replace("ô".encode(), b"\xf4", 1))
    assert_same_fit(table)
    assert "UTF-8 apart from" in said(table)


def test_a_wrong_encoding_is_refused(tmp_path):
    with pytest.raises(hr.InputError, match="is not utf-8 text"):
        read(tmp_path, csv().encode("cp1252"), encoding="utf-8")
