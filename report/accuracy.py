"""Accuracy results as JSON, tables, a page and JUnit XML."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from ..accuracy.checks import Outcome
from ..estimate.results.serialisation import jsonable
from ..names import released_names
from .document import Block, Report
from .escape import one_line
from .exhibits import exhibit_block
from .tables import Table

FORMAT_VERSION = 1
_FIELDS = ("value", "reference", "error", "tolerance", "passed", "source", "reason")


def tally(outcomes: Sequence[Outcome]) -> str:
    checks = [check for outcome in outcomes for check in outcome.checks]
    failed = sum(not check.passed for check in checks)
    return (
        f"{failed} of {len(checks)} checks FAILED."
        if failed
        else f"All {len(checks)} checks passed."
    )


def to_dict(outcomes: Sequence[Outcome], provenance: Mapping[str, Any]) -> dict[str, Any]:
    checks = [
        {"name": f"{outcome.suite}: {check.name}", **{key: getattr(check, key) for key in _FIELDS}}
        for outcome in outcomes
        for check in outcome.checks
    ]
    suites = {
        outcome.suite: {
            "passed": outcome.passed,
            "findings": outcome.findings,
            "measurements": outcome.measurements,
            **outcome.details,
            "tables": {
                each.name: each.frame.to_dict("split") for each in outcome.exhibits if not each.plot
            },
        }
        for outcome in outcomes
    }
    passed = all(outcome.passed for outcome in outcomes)
    return dict(
        jsonable(
            {
                "format_version": FORMAT_VERSION,
                "passed": passed,
                "checks": checks,
                "suites": suites,
                "provenance": provenance,
            }
        )
    )


def checks_table(outcome: Outcome, name: str = "checks", *, brief: bool = False) -> Table:
    columns = (
        ["error", "tolerance"] if brief else ["value", "reference", "error", "tolerance", "source"]
    )
    rows = [
        [getattr(check, key) for key in columns] + ["ok" if check.passed else "FAILED"]
        for check in outcome.checks
    ]
    frame = pd.DataFrame(
        rows, pd.Index([check.name for check in outcome.checks], name="check"), [*columns, ""]
    )
    reasons = dict.fromkeys(f"{check.tolerance:.3g}: {check.reason}" for check in outcome.checks)
    note = f"Tolerances. {'; '.join(reasons).rstrip('.')}."
    digits = {"value": ".8g", "reference": ".8g", "error": ".1e", "tolerance": ".3g"}
    return Table(name, "Checks", frame, note, digits)


def accuracy_report(outcomes: Sequence[Outcome], result: Mapping[str, Any]) -> Report:
    sections: dict[str, list[Block]] = {}
    stems = [
        re.sub(r"\W+", "_", outcome.suite.removesuffix(".mod"), flags=re.ASCII)[-60:]
        for outcome in outcomes
    ]
    for number, (stem, outcome) in enumerate(zip(stems, outcomes, strict=True), start=1):
        prefix = f"{stem}_" if stems.count(stem) == 1 else f"{stem}_{number}_"
        exhibits = [exhibit_block(exhibit, prefix) for exhibit in outcome.exhibits]
        checks = [checks_table(outcome, prefix + "checks")]
        sections[outcome.suite] = [*exhibits, *checks] if outcome.is_model else [*checks, *exhibits]
    lead = [
        f"{outcome.suite}: {' '.join(outcome.findings)}" for outcome in outcomes if outcome.findings
    ]
    failures = [
        check.describe() for outcome in outcomes for check in outcome.checks if not check.passed
    ]
    return Report(
        "Accuracy",
        ", ".join(sections),
        [tally(outcomes), *lead],
        sections,
        result,
        warnings=failures,
    )


def junit(outcomes: Sequence[Outcome]) -> bytes:
    root = ElementTree.Element("testsuites", name="saddlepath accuracy")
    for outcome in outcomes:
        name, failures = one_line(outcome.suite), sum(not check.passed for check in outcome.checks)
        suite = ElementTree.SubElement(
            root,
            "testsuite",
            name=name,
            tests=str(len(outcome.checks)),
            failures=str(failures),
            errors="0",
        )
        for check in outcome.checks:
            case = ElementTree.SubElement(
                suite, "testcase", classname=name, name=one_line(check.name)
            )
            if not check.passed:
                ElementTree.SubElement(case, "failure", message=one_line(check.describe()))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


__getattr__ = released_names(__name__)
