import pytest

import relalgebra as ra


@pytest.fixture
def read(tmp_path):
    """Load a model from the text or bytes of a file."""

    def load(content, name="model.dft", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return ra.load(path, **options)

    return load


@pytest.fixture
def refusal(read, tmp_path):
    """The one-line message for a bad file, from its line number on."""

    def message(content, name="model.dft", **options):
        with pytest.raises(ra.RelalgebraError) as caught:
            read(content, name, **options)
        text = str(caught.value)
        assert text.startswith(f"{tmp_path / name}:")
        assert "\n" not in text
        return text.removeprefix(f"{tmp_path / name}:")

    return message
