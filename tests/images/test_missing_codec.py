import pytest

from sklearn_ordnet._io.formats.picture import reading


def test_a_missing_codec_is_the_fault_of_one_file_and_so_can_be_skipped():
    with pytest.raises(OSError, match="it cannot be read: no codec"), reading("it"):
        raise ImportError("no codec")
