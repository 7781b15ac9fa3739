"""What came of a run of cases."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from ._charts import Charted
from ._finding import Finding

_VERDICTS = ("pass", "fail", "inconclusive", "skipped")


@dataclass(frozen=True)
class Case:
    """A built-in case, or one of a scenario."""

    id: str
    clauses: tuple[str, ...]
    title: str


@dataclass(frozen=True)
class Outcome(Case):
    """A case that has been run. It is true only if it has passed."""

    verdict: Literal["pass", "fail", "inconclusive", "skipped"]
    details: tuple[str, ...]
    """Why it did not pass."""
    seconds: float

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        headline = f"{self.verdict} {', '.join(self.clauses)} {self.title} [{self.id}]"
        return "\n    ".join((headline, *self.details))


class Results(Charted):
    """The outcomes of a run, in order and by id. It is true only if `passed` is."""

    def __init__(
        self,
        outcomes: Sequence[Outcome],
        findings: Sequence[Finding],
        exit_status: int,
        notes: str,
        page: bytes,
    ) -> None:
        self.outcomes = list(outcomes)
        self.findings = list(findings)
        """The broken rules that no case is about."""
        self.exit_status = exit_status
        """That of `etcs test`, which is 0 even if some cases were skipped."""
        self.notes = notes
        """What `etcs test` and the adapter wrote to standard error."""
        self._page = page

    @property
    def counts(self) -> dict[str, int]:
        """How many cases have each of the four verdicts."""
        return {word: sum(each.verdict == word for each in self) for word in _VERDICTS}

    @property
    def passed(self) -> bool:
        """Whether `etcs test` has succeeded, and has skipped no case."""
        return self.exit_status == 0 and self.counts["skipped"] == 0

    def assert_passed(self, *, allow_skipped: bool = False) -> None:
        """Fails the test unless `passed`, and says why. A run that judged nothing always fails."""
        __tracebackhide__ = True
        if not (self.passed or (allow_skipped and self.exit_status == 0)):
            raise AssertionError(str(self))

    def __bool__(self) -> bool:
        return self.passed

    def __len__(self) -> int:
        return len(self.outcomes)

    def __iter__(self) -> Iterator[Outcome]:
        return iter(self.outcomes)

    def __getitem__(self, case: int | str) -> Outcome:
        if isinstance(case, int):
            return self.outcomes[case]
        for outcome in self:
            if outcome.id == case:
                return outcome
        raise KeyError(f"no case of this run has the id {case!r}")

    def _summary(self) -> str:
        counts = [f"{count} {word}" for word, count in self.counts.items()]
        return ", ".join([*counts, f"{len(self.findings)} other findings"])

    def __repr__(self) -> str:
        return f"<Results {self._summary()}>"

    def __str__(self) -> str:
        lines = [self._summary(), *(str(outcome) for outcome in self if not outcome.passed)]
        lines += [f"finding ({finding.count} times) {finding}" for finding in self.findings]
        return "\n".join([*lines, self.notes]).rstrip()

    def _chart_name(self) -> str:
        return "cases"

    def _chart_page(self) -> bytes:
        return self._page
