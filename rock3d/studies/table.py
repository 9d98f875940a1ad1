"""The table of samples, and samples.csv."""

import re
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np

from rock3d.lazy import pd
from rock3d.studies.folder import StoredStudy
from rock3d.studies.results_store import FLAGS, METRICS, OUTCOMES

# What starts with a letter and is still read as a truth value, a missing value or a date.
_NOT_TEXT = re.compile(
    r"(true|false|nan?|n/a|null|none|inf(inity)?"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(r?uary|ch|il|e|y|ust|t|(t?em|o)ber)?"
    r"[\s./-]*\d[\d\s,./:-]*)\s*",
    re.IGNORECASE,
)
# A spreadsheet that splits at semicolons or tabs begins a cell after each.
_INNER_FORMULA = re.compile(r"([;\t\r\n][\s\"]*)(?=[=+\-@])")


def sample_table(stored: StoredStudy) -> "pd.DataFrame":
    results = stored.results
    columns: dict[str, Any] = {"sample": results.indices}
    for factor, values in zip(stored.plan.factors, stored.values.T, strict=True):
        if not factor.kind:
            columns[factor.column] = _named(values, factor.labels)
        else:
            shown = factor.numbers(values)
            columns[factor.column] = shown.astype(np.int64 if factor.kind == "whole" else float)
    columns |= {name: results.column(name) for name in METRICS}
    columns["outcome"] = _named(columns["outcome"], OUTCOMES)
    columns["impacts"] = pd.array(columns["impacts"], dtype="Int64")
    columns["warnings"] = columns["warnings"].astype(np.int64)
    columns |= {name: pd.array(columns[name], dtype="boolean") for name in FLAGS}
    for name in results.names[len(METRICS) :]:
        metrics: Any = results.column(name)
        if (metric := stored.plan.details[name]).words:
            columns[name] = _named(np.nan_to_num(metrics, nan=-1), metric.words)
        else:
            columns[name] = pd.array(metrics, dtype="Int64") if metric.is_count else metrics
    errors = np.full(len(results.indices), None, object)
    errors[list(results.errors)] = list(results.errors.values())
    return pd.DataFrame(columns | {"error": pd.Categorical(errors)})


def _named(codes: Any, names: tuple[str, ...]) -> Any:
    return pd.Categorical.from_codes(codes.astype(int), pd.Index(names))


def write_table(table: "pd.DataFrame", details: Container[str], path: Path) -> None:
    shown, is_ascii = table.copy(deep=False), True
    for name in table.select_dtypes("category"):
        texts = [text if name in details else as_text(text) for text in table[name].cat.categories]
        shown[name] = np.array([*texts, None], object)[table[name].cat.codes]
        is_ascii &= all(text.isascii() for text in texts)
    # Excel takes a file for UTF-8 only by its byte-order mark, which some scripts trip over.
    encoding = "utf-8" if is_ascii else "utf-8-sig"
    shown.to_csv(path, index=False, lineterminator="\n", encoding=encoding, errors="replace")


def as_text(text: str) -> str:
    """With an apostrophe first, if a spreadsheet could take it for a formula, number or date."""
    text = _INNER_FORMULA.sub(r"\1'", text.replace("\r", "\n"))
    is_plain = (text[:1].isalpha() or text[:1] in "[{") and not _NOT_TEXT.fullmatch(text)
    return text if is_plain else f"'{text}"
