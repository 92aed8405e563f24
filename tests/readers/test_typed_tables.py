import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.reading import read_all

from clonoshare import ClonoshareError
from clonoshare.readers import input_limits, read_repertoire, typed_tables


def repeated(value, times):
    indices = pa.array([0] + [1] * times, pa.int32())
    return pa.table({"junction_aa": pa.DictionaryArray.from_arrays(indices, ["CASSF", value])})


@pytest.mark.parametrize(("times", "as_dictionary"), [(1, False), (60_000, True)])
def test_long_value_in_parquet_is_refused_before_it_is_repeated(tmp_path, times, as_dictionary):
    table = repeated("C" * (input_limits.STORED_VALUE_BYTES + 1), times)
    pq.write_table(table, tmp_path / "t", store_schema=False, use_dictionary=as_dictionary)
    peak = pa.default_memory_pool().max_memory()
    with pytest.raises(ClonoshareError, match="'junction_aa': a value is longer than the limit"):
        read_all(tmp_path / "t")
    assert pa.default_memory_pool().max_memory() < peak + (50 << 20)


def test_long_value_in_memory_is_refused():
    with pytest.raises(ClonoshareError, match="longer than the limit"):
        read_all(repeated("C" * (input_limits.LINE_BYTES + 1), 60_000))


def test_long_values_come_in_smaller_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(typed_tables, "_COLUMN_BYTES", 10_000)
    table = repeated("CS" * 500, 24)
    pq.write_table(table, tmp_path / "t", store_schema=False)
    for source in (table, tmp_path / "t"):
        assert [len(piece.table) for piece in read_repertoire(source)] == [10, 10, 5]
