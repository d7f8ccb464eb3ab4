from concurrent.futures import ThreadPoolExecutor

import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.web.routing import Receipt, action, page
from wind_assets_tests.farms import write_settings
from wind_assets_tests.web.serving import app_of, client_on


@pytest.fixture
def notes():
    return []


@pytest.fixture
def client(tmp_path, notes):
    def take_note(visit):
        if visit.text("refuse"):
            raise WindAssetsError("Nothing was <b>recorded</b>.")
        notes.append(visit.text("note"))
        return Receipt("Noted.", "/form")

    (root := tmp_path / "farm").mkdir()
    write_settings(root)
    app = app_of(root)
    app.router.routes[:0] = [
        page("/form", lambda visit: visit.render("problem.html", problem="")),
        action("/farms/{farm}/note", take_note),
    ]
    return client_on(app)


def test_a_form_sent_many_times_at_once_is_recorded_once(client, notes):
    with ThreadPoolExecutor(4) as threads:
        form = {"token": "first", "note": "a"}
        answers = list(threads.map(lambda _: client.post("/farms/farm/note", data=form), range(4)))
    assert notes == ["a"]
    assert all("Noted." in answer.text for answer in answers)


def test_other_words_and_the_same_words_on_a_new_page_are_recorded(client, notes):
    for token, note in [("first", "a"), ("first", "b"), ("second", "a")]:
        client.post("/farms/farm/note", data={"token": token, "note": note})
    assert notes == ["a", "b", "a"]


def test_a_refusal_gives_the_typed_text_back_as_text(client):
    answer = client.post("/farms/farm/note", data={"token": "t", "note": "<i>long</i>", "refuse": "1"})
    assert answer.status_code == 400
    assert "&lt;i&gt;long" in answer.text and "&lt;b&gt;recorded" in answer.text
