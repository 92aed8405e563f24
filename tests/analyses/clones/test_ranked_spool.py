import numpy as np
import pytest

from clonoshare.analyses.clones import ranked_spool
from clonoshare.analyses.clones.ranked_spool import Pieces, RankedSpool


@pytest.mark.parametrize("limit", [1, 100, 10**6])
def test_pieces_come_back_by_falling_rank_and_then_in_their_order(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(ranked_spool, "LOT_BYTES", limit)
    monkeypatch.setattr(ranked_spool, "READ_BYTES", limit)
    random, given = np.random.default_rng(0), []
    with (tmp_path / "spool").open("w+b") as file:
        spool = RankedSpool(file)
        for _ in range(30):
            ranks, sizes = random.integers(1, 9, (2, random.integers(1, 6)))
            texts = [random.bytes(size) for size in sizes]
            spool.add(Pieces(ranks.astype(np.int32), sizes, np.frombuffer(b"".join(texts), "u1")))
            given += zip(ranks, texts, strict=True)
        spool.flush()
        read = b"".join(spool.read())
    assert read == b"".join(text for _, text in sorted(given, key=lambda piece: -piece[0]))
