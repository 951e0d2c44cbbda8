"""The running account of what preparation drops and notices."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from ract_lib.records import Dropped, Kind, Notice


@dataclass
class Ledger:
    dropped: list[Dropped] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def drop(self, kind: Kind, names: Iterable[str], reason: str) -> None:
        self.dropped.extend(Dropped(kind, name, reason) for name in names)

    def note(self, text: str) -> None:
        if Notice(text) not in self.notices:
            self.notices.append(Notice(text))

    def warn(self, text: str) -> None:
        self.notices.append(Notice(text, "warning"))

    def losses(self, kind: Kind) -> str:
        """The end of an error message: where the rest went, if any were dropped."""
        reasons = Counter(item.reason for item in self.dropped if item.kind == kind)
        counted = [f"{count}: {reason}" for reason, count in reasons.most_common(5)]
        return f" (dropped {'; '.join(counted)})" if counted else ""
