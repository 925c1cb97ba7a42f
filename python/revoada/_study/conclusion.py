"""What a study shows, in a few sentences."""

from collections.abc import Sequence

from revoada._study.study import Study


def conclusion(study: Study) -> list[str]:
    summaries = study.summary()
    failed, marks = sum(x.failed for x in summaries), study.kruskal_dunn()
    sentences = []
    if len(study.methods) == 1:
        sentences.append(
            f"Only {study.methods[0]} was run, so there is nothing to compare it with."
        )
    elif marks:
        most = max(marks.counts.values())
        leaders = [name for name, count in marks.counts.items() if count == most]
        verb = "is" if len(leaders) == 1 else "are each"
        sentences.append(
            f"{_listed(leaders)} {verb} the best, or cannot be told from the best, on {most} of "
            f"{len(marks)} problem{'s' if len(marks) > 1 else ''}."
        )
        if can_rank(study):
            sentences.append(_across_problems(study))
    if study._twins():
        biased = study.centre_bias().biased
        subject = _listed(biased) if biased else "No method"
        verb = "do" if len(biased) > 1 else "does"
        sentences.append(f"{subject} {verb} over ten times worse when the optimum is moved.")
    if failed:
        sentences.append(
            f"{failed:,} of {len(study):,} runs failed, and are left out of the figures."
        )
    if len({x.runs for x in summaries}) > 1 or not study:
        sentences.append("The study is incomplete: some cells have fewer runs than others.")
    return sentences


def can_rank(study: Study) -> bool:
    whole = [p for p in study.problems if all(study._cells[m, p] for m in study.methods)]
    return len(study.methods) > 1 and len(whole) > 1


def _across_problems(study: Study) -> str:
    test = study.friedman()
    leader, rank = next(iter(test.ranks.items()))
    beaten = [name for name in test.ranks if name not in test.best]
    verdict = (
        f"is significantly ahead of {_listed(beaten)}" if beaten else "its lead is not significant"
    )
    return (
        f"Across problems, {leader} has the best mean rank, {rank:.2f}, "
        f"{'and' if beaten else 'but'} {verdict} "
        f"(Friedman's p = {test.p:.2g}; pairs by Holm at {test.alpha:g})."
    )


def _listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
