import threading
from concurrent.futures import ThreadPoolExecutor

from wind_assets.farm.folder import FarmFolder
from wind_assets.services.caching import cached_until_changed


def test_those_who_waited_share_one_reading_that_has_all_their_changes(tmp_path):
    file, readings = tmp_path / "entries", []
    stamped, reading, may_end = threading.Semaphore(0), threading.Event(), threading.Event()

    def files(folder):
        yield file
        stamped.release()

    @cached_until_changed(files)
    def read(folder):
        readings.append(text := file.read_text())
        reading.set()
        may_end.wait(60)
        return text

    file.write_text("a")
    with ThreadPoolExecutor(4) as threads:
        answers = [threads.submit(read, folder := FarmFolder(tmp_path))]
        reading.wait(60)
        while stamped.acquire(blocking=False):
            pass
        for text in ("ab", "abc", "abcd"):
            file.write_text(text)
            answers.append(threads.submit(read, folder))
            stamped.acquire(timeout=60)
        may_end.set()
    assert [answer.result() for answer in answers] == ["a", "abcd", "abcd", "abcd"]
    assert readings == ["a", "abcd"]
    file.write_text("later")
    assert read(folder) == "later"
