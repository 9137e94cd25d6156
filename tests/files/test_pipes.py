import gzip
import os
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import pytest

from segd.files import Options, follow
from segd.model.errors import InputError
from tests.files.reading import plain


class Pipe:
    """Each `write` returns the batch that it causes, while the pipe stays open."""

    def __init__(self):
        self.notes = []
        self._reading, self._writing = os.pipe()
        self.batches = chain.from_iterable(follow(f"/dev/fd/{self._reading}", Options(), self.notes.append))

    def put(self, data):
        os.write(self._writing, data.encode() if isinstance(data, str) else data)

    def write(self, data):
        self.put(data)
        batch = next(self.batches)
        return None if batch.t is None else batch.t.tolist(), plain(batch.columns)

    def rest(self):
        os.close(self._writing)
        return [plain(batch.columns) for batch in self.batches]


@pytest.fixture
def pipe():
    pipe = Pipe()
    yield pipe
    os.close(pipe._reading)


def test_numbers_are_forwarded_as_they_come(pipe):
    assert pipe.write("1.5\n") == (None, {"value": [1.5]})
    assert pipe.write("2\nn/a\n3") == (None, {"value": [2, None]})
    assert pipe.write("4\n5") == (None, {"value": [34]})
    assert pipe.rest() == [{"value": [5]}]


def test_a_header_waits_for_its_data(pipe):
    pipe.put("time;cpu;mode\n")
    with ThreadPoolExecutor() as pool:
        first = pool.submit(next, pipe.batches)
        with pytest.raises(TimeoutError):
            first.result(0.3)
        pipe.put("1710410400000;0,5;\n")
        assert plain(first.result().columns) == {"cpu": [0.5]}
    assert pipe.write("1710410401000;1.234;idle\n") == ([1710410401], {"cpu": [1234], "mode": ["idle"]})
    assert pipe.rest() == []


def test_a_bad_line_costs_only_itself(pipe):
    pipe.write('{"t": 1, "a": 1}\n')
    assert pipe.write('{"t": 2, "a"\n{"t": 3, "a": "oops", "b": 7}\n') == ([3], {"a": [None], "b": [7]})
    assert "line 2 is not valid JSON" in pipe.notes[0]
    assert "line 3" in pipe.notes[1]
    assert pipe.write('{"t": 4, "a": "1.5"}\n{"t": 5, "a": "2,5"}\n')[1]["a"] == [1.5, None]
    assert pipe.rest() == []


def test_a_doubtful_number_costs_only_itself(pipe):
    pipe.write("t\tv\n1\t987\n")
    assert pipe.write("2\t1,234\n3\t990\n") == ([2, 3], {"v": [None, 990]})
    assert "--decimal" in pipe.notes[0]
    assert pipe.rest() == []


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_passing_through_is_read_whole(pipe, pack):
    pipe.put(pack(b"t,v\n3,30\n2,20\n1,10\nTotal,60\n"))
    assert pipe.rest() == [{"v": [10, 20, 30]}]


def test_a_pipe_that_turns_out_to_be_a_long_table_says_so(pipe):
    pipe.write("t,what,v\n1,a,10\n")
    pipe.write("1,b,20\n2,a,11\n2,b,21\n3,a,10\n3,b,22\n")
    assert pipe.notes == ["these rows go to one stream, but seem to be of several; restart with --by what"]
    assert pipe.rest() == []


def test_a_second_stream_is_not_mixed_into_the_first(pipe):
    pipe.write('{"stream": "a", "value": 1}\n')
    with pytest.raises(InputError, match="restart with --by stream"):
        pipe.write('{"stream": "b", "value": 2}\n')
