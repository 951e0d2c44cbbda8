"""HGNC's complete set in its real layout, less most columns. The ids are invented."""

from tests.servers.loopback import LoopbackServer, Reply

CHANGED = "2000-03-04"
# The symbol, previous symbols and aliases of the genes numbered 1, 2, 3 and so on.
GENES = [
    ("EGFR", "ERBB", "ERBB1|HER1"),
    ("ERBB2", "NGL", "HER2|NEU"),
    ("KMT2B", "", "MLL2|MLL4"),
    ("KMT2D", "TNRC21|MLL2", "MLL4"),
    ("EPRS1", "QARS|EPRS", ""),
    ("QARS1", "QARS", ""),
    ("RIGI", "DDX58", ""),
    ("TP53", "", "p53"),
    ("B3GNT2", "B3GNT1", ""),
    ("B3GNT1", "", ""),
    ("MT-CO2", "MTCO2", "COX2"),
    ("PTGS2", "", "COX2"),
    ("ZZZ3", "", ""),
]
NUMBER = {symbol: number for number, (symbol, _, _) in enumerate(GENES, 1)}


def ensembl(symbol):
    return f"ENSG{NUMBER[symbol]:011}"


def entrez(symbol):
    return str(1000 + 7 * NUMBER[symbol])


def complete_set():
    header = "hgnc_id symbol name status alias_symbol prev_symbol date_modified entrez_id"
    rows = [[*header.split(), "ensembl_gene_id", "mane_select"]]
    rows.append(["HGNC:99", "DDX58", "entry withdrawn", "Entry Withdrawn", *[""] * 6])
    for symbol, previous, aliases in GENES:
        about = [f"HGNC:{NUMBER[symbol]}", symbol, "simulated, a gene", "Approved"]
        names = [f'"{cell}"' if "|" in cell else cell for cell in (aliases, previous)]
        day = CHANGED if symbol == "TP53" else "2000-01-02"
        rows.append([*about, *names, day, entrez(symbol), ensembl(symbol), ""])
    return "".join("\t".join(row) + "\n" for row in rows)


class HgncServer(LoopbackServer):
    def __init__(self):
        super().__init__()
        self.table = complete_set()

    def answer(self, request):
        if request.path != "/tsv/tsv/hgnc_complete_set.txt":
            return Reply(status=404)
        return Reply(self.table.encode(), headers={"Content-Type": "text/plain"})
