"""KEGG's REST interface in its real layouts, with invented pathways and genes."""

from tests.servers.loopback import LoopbackServer, Reply

UPDATED = "2000/01/02"
RELEASE = "0.0 (simulated)"


class KeggServer(LoopbackServer):
    """Serves human `pathways` ({id: (title, gene numbers)}) and `genes` ({number: symbols}).

    Like KEGG, it answers a fourth request within a second with 403, unless `rate_limited` is
    switched off. `old_layout` plays 2022: `path:` before listed ids, genes in two columns, and
    a `release` in place of the date on which the pathways were `updated`.
    """

    def __init__(self, pathways, genes):
        super().__init__()
        self.pathways = dict(pathways)
        self.genes = dict(genes)
        self.updated, self.release = UPDATED, RELEASE
        self.old_layout = False
        self.rate_limited = True

    def answer(self, request):
        if self.rate_limited and sum(r.time > request.time - 1 for r in self.requests) > 3:
            return Reply(status=403)
        match request.path.strip("/").split("/"):
            case ["info", "kegg"] if not self.old_layout:
                dates = {"pathway": self.updated, "brite": "2000/03/04", "genes": "2000/05/06"}
                lines = ["kegg\tSimulated database"]
                lines += [f"\t{name:10}{587:>11}  {date}" for name, date in dates.items()]
            case ["info", "kegg"]:
                lines = [f"{'kegg':17}Simulated database", f"{'kegg':17}Release {self.release}"]
            case ["list", "pathway", "hsa"]:
                prefix = "path:" if self.old_layout else ""
                lines = [
                    f"{prefix}{pathway}\t{title} - Homo sapiens (human)"
                    for pathway, (title, _) in self.pathways.items()
                ]
            case ["link", "hsa", asked]:
                lines = [
                    f"path:{pathway}\thsa:{gene}"
                    for pathway, (_, genes) in self.pathways.items()
                    for gene in genes
                    if asked in ("pathway", pathway)
                ]
            case ["list", "hsa"]:
                lines = [self._gene_line(gene, symbols) for gene, symbols in self.genes.items()]
            case _:
                return Reply(status=400)
        return Reply(("\n".join(lines) + "\n").encode(), headers={"Content-Type": "text/plain"})

    def _gene_line(self, gene, symbols):
        name = f"{', '.join(symbols)}; simulated, a gene" if symbols else "simulated, no symbol"
        between = "" if self.old_layout else "CDS\t1:100..200\t"
        return f"hsa:{gene}\t{between}{name}"
