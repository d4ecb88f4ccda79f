import pytest

from iga_wave.adapters import read_geometry


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("géo métrie") / "ma pièce"

    def from_content(data, *args, **options):
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_geometry(path, *args, **options)

    return from_content
