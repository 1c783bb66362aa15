import pytest

from tests.support.api import Remote, example


@pytest.fixture
def network(server):
    """Makes networks from bundled examples, and deletes them afterwards."""
    made = []

    def make(name="lock-out", **changes):
        made.append(Remote(server.http, example(name, **changes)).put())
        return made[-1]

    yield make
    for remote in made:
        server.http.delete(remote.path)
