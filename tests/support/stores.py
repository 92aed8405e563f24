"""Small random repertoires, and what a store should make of them, worked out with dictionaries."""

import random
from collections import Counter, defaultdict

FIELDS = ("locus", "v_call", "j_call", "junction_aa", "junction", "duplicate_count")
KEY_FIELDS = {
    "aa": ("junction_aa",),
    "aa+v": ("junction_aa", "v_call"),
    "aa+vj": ("junction_aa", "v_call", "j_call"),
    "nt": ("junction",),
    "nt+vj": ("junction", "v_call", "j_call"),
}
_CODONS = {"A": ("GCT", "GCC"), "S": ("AGC", "TCT"), "G": ("GGG",), "L": ("CTG",), "T": ("ACC",)}


def random_rows(seed, n=60, *, variety=40, locus="TRB", gaps=0.0):
    """Rows that repeat within and between samples under every key."""
    generator = random.Random(seed)
    rows = []
    for _ in range(n):
        clone = random.Random(generator.randrange(variety))
        middle = clone.choices("ASGLT", k=clone.randint(3, 28))
        codons = [generator.choice(_CODONS[middle[0]]), *(_CODONS[a][0] for a in middle[1:])]
        row = {
            "locus": locus,
            "v_call": f"{locus}V{generator.choice((2, 9, 19))}",
            "j_call": generator.choice(
                ("TRBJ1-1", "TRBJ2-7") if locus == "TRB" else ("TRAJ12", "TRAJ33")
            ),
            "junction_aa": f"C{''.join(middle)}F",
            "junction": f"TGT{''.join(codons)}TTC",
            "duplicate_count": generator.choice((1, 1, 1, 2, 5, 63, 64, 70_000)),
        }
        for name in ("v_call", "j_call", "junction"):
            if generator.random() < gaps:
                row[name] = ""
        rows.append(row)
    return rows


def random_cells(seed, n=40, *, variety=4):
    """Cells as lists of chains. Every fifth lacks its alpha chain, and every seventh its beta."""
    betas, alphas = (random_rows(seed, n, variety=variety, locus=each) for each in ("TRB", "TRA"))
    return [
        [chain for chain, period in ((beta, 7), (alpha, 5)) if number % period]
        for number, beta, alpha in zip(range(1, n + 1), betas, alphas, strict=True)
    ]


def rows_of_cells(cells):
    """As a single-cell AIRR file has them."""
    return [
        {"cell_id": f"cell{number}", **chain, "duplicate_count": 1}
        for number, chains in enumerate(cells)
        for chain in chains
    ]


def naive_pairs(cells):
    """A row for each cell that has two chains, with their values joined."""
    return [
        {name: beta[name] and alpha[name] and f"{beta[name]}+{alpha[name]}" for name in FIELDS[1:5]}
        | {"locus": "TRB", "duplicate_count": 1}
        for beta, alpha in (chains for chains in cells if len(chains) == 2)
    ]


def write_airr(path, rows):
    names = list(rows[0]) if rows else FIELDS
    lines = ["\t".join(names), *("\t".join(str(row[name]) for name in names) for row in rows)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


def write_folder(folder, samples):
    for name, rows in samples.items():
        write_airr(folder / f"{name}.tsv", rows)
    return folder


def naive_clones(samples, key="aa", locus="TRB"):
    """{clone: {sample: count}}."""
    clones = defaultdict(Counter)
    for sample, rows in samples.items():
        for row in rows:
            name = tuple(row[field] for field in KEY_FIELDS[key])
            if row["locus"] == locus and all(name):
                clones[name][sample] += row["duplicate_count"]
    return {name: dict(counts) for name, counts in clones.items()}


def naive_classes(samples, key="aa", locus="TRB"):
    return Counter(frozenset(each.items()) for each in naive_clones(samples, key, locus).values())


def _rows_of(block, ids):
    for start, end in zip(block.offsets[:-1], block.offsets[1:], strict=True):
        yield {ids[block.samples[at]]: block.values[at] for at in range(start, end)}


def classes_of(cohort):
    classes = Counter()
    for source in cohort.sources:
        block = source.load()
        for row, size in zip(_rows_of(block, cohort.ids), block.sizes, strict=True):
            classes[frozenset(row.items())] += size
    return classes


def clones_of(cohort, shared_only=False):
    clones = {}
    for source in cohort.sources:
        labels, block = source.load_clones(shared_only)
        for label, row in zip(labels.to_pylist(), _rows_of(block, cohort.ids), strict=True):
            name = tuple(label[field] for field in KEY_FIELDS[cohort.attrs["key"]])
            assert name not in clones
            clones[name] = row
    return clones


def snapshot(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")
    }


def flip_byte(path, at=None):
    data = bytearray(path.read_bytes())
    data[len(data) // 2 if at is None else at] ^= 1
    path.write_bytes(data)
