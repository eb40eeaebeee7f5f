"""Tolerance rules, for matching and for de-duplication."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NonNegativeInt

from linkage.rules import REVIEW, Tolerance, parse_tolerance
from linkage.rules.tolerances import DATED
from undercount.study.names import NameKeys
from undercount.study.section import Fault, KeyPath, Section, Text, Texts, did_you_mean

DEFAULT = "default"


def _by_pair(value: Any) -> Any:
    return value if isinstance(value, Mapping) else {DEFAULT: value}


def _by_field(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    return {str(x): "same" for x in names} if isinstance(names, list | tuple) else value


# A field's tolerances for each pair of lists, written `A+B`.
Limits = Annotated[
    dict[Text, Texts], BeforeValidator(_by_pair, json_schema_input_type=dict[Text, Texts] | Texts)
]
LimitsOrFields = Annotated[
    dict[Text, Limits],
    BeforeValidator(_by_field, json_schema_input_type=dict[Text, Limits] | Texts),
]


class Rule(Section):
    """What two records must have in common to be one case."""

    same: Texts = Field((), description="Fields that are known and identical.")
    within: dict[Text, Limits] = Field({}, description="Field: its tolerance. Both must be known.")
    no_conflict: LimitsOrFields = Field({}, description="Fields that agree unless missing.")
    may_differ: dict[Text, Limits] = Field(
        {}, description="Field: its tolerance. Only `at_most` of these may differ."
    )
    at_most: NonNegativeInt = Field(1, description="How many of `may_differ` may differ.")
    missing: Literal["differs", "ignored"] = Field(
        "differs", description="What a missing value counts as in `may_differ`."
    )
    between: Texts = Field((), description="Compare only these lists or sources with each other.")

    @property
    def is_empty(self) -> bool:
        """Whether it asks nothing of a pair."""
        return not (self.same or self.within or self.no_conflict or self.may_differ)


class Vetoes(Section):
    """What rules out a pair that meets a rule."""

    never_after: dict[Text, Text] = Field(
        {}, description="Date field: the date field that it cannot follow, as `last_seen: died`."
    )
    third_list: bool = Field(False, description="Each record has its own partner in a third list.")


class Steps(Rule):
    """One rule, or with `steps` a cascade. The terms given here hold in every step."""

    steps: dict[Text, Rule] = Field({}, max_length=200, description="Name: rule, strict to loose.")
    vetoes: Vetoes = Field(default_factory=Vetoes, description="What rules a pair out.")


class RuleSet(Steps):
    """A matching definition made of written rules."""

    headline: bool = Field(False, description="Report this rule set's total as the estimate.")
    near_certain: Text | None = Field(
        None, description="The step whose links are compared with the rest. Default: the first."
    )


class RuleKeys(NameKeys):
    """Tolerance rules."""

    rules: dict[Text, RuleSet] = Field({}, max_length=50, description="Name: rule set.")
    deduplicate: dict[Text, Steps] = Field(
        {}, description="List or source: the rules that merge its duplicates before linkage."
    )

    @property
    def headline_rules(self) -> str | None:
        """The name of the rule set whose total is the study's estimate, if any."""
        return next((name for name, x in self.rules.items() if x.headline), None)

    def pair_named(self, key: str) -> tuple[str, str] | None:
        """The two lists or sources of `A+B`. Their own names may hold a plus sign."""
        cuts = ((key[:i].strip(), key[i + 1 :].strip()) for i, x in enumerate(key) if x == "+")
        return next((x for x in cuts if all(map(self.sources_named, x))), None)

    def source_pairs(self, between: tuple[str, ...]) -> list[tuple[str, str]]:
        """The pairs of sources that a rule compares. One name alone means within that list."""
        names = list(self.sources)
        groups = [set(self.sources_named(x)) for x in between] or [set(names)]
        sides = [(a, b) for a in groups for b in groups if a is not b or len(groups) == 1]
        pairs = ((s, t) for i, s in enumerate(names) for t in names[i:])
        return [(s, t) for s, t in pairs if any(s in a and t in b for a, b in sides)]

    def tolerance(
        self, field: str, limits: Mapping[str, tuple[str, ...]], pair: tuple[str, str]
    ) -> Tolerance | None:
        """A field's tolerance for two sources; None if the study file gives them none."""
        for key, words in limits.items():
            if key != DEFAULT and (named := self.pair_named(key)):
                first, second = map(self.sources_named, named)
                if pair[0] in first and pair[1] in second:
                    return parse_tolerance(self.fields[field], words)
                if pair[1] in first and pair[0] in second:
                    return parse_tolerance(self.fields[field], words).mirrored()
        return parse_tolerance(self.fields[field], limits[DEFAULT]) if DEFAULT in limits else None

    def repeats(self, source: str) -> bool:
        """Whether a person may be in this source twice."""
        return self.sources[source].duplicates or len(self.lists) == 1

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        for name, rule_set in self.rules.items():
            path = ("rules", name)
            yield from self._steps_faults(path, rule_set, None)
            if rule_set.headline and name != self.headline_rules:
                yield Fault((*path, "headline"), "Only one rule set can be the headline.")
            if (step := rule_set.near_certain) is not None and step not in rule_set.steps:
                hint = did_you_mean(step, rule_set.steps)
                yield Fault((*path, "near_certain"), f"'{step}' is not one of the steps.{hint}")
        for name, steps in self.deduplicate.items():
            yield from self.source_faults(("deduplicate", name), (name,))
            yield from self._steps_faults(("deduplicate", name), steps, name)

    def _steps_faults(self, path: KeyPath, steps: Steps, inside: str | None) -> Iterator[Fault]:
        def pairs(rule: Rule) -> list[tuple[str, str]]:
            found = self.source_pairs(rule.between or steps.between)
            if inside is not None:
                return [x for x in found if set(x) <= set(self.sources_named(inside))]
            return [(s, t) for s, t in found if s != t or self.repeats(s)]

        every = [x for rule in steps.steps.values() or [steps] for x in pairs(rule)]
        yield from self._rule_faults(path, steps, list(dict.fromkeys(every)))
        for name, rule in steps.steps.items():
            here = (*path, "steps", name)
            yield from self._rule_faults(here, rule, pairs(rule))
            if name == REVIEW:
                yield Fault(here, f"'{REVIEW}' names a reviewer's links. Rename this step.")
            if rule.may_differ and steps.may_differ:
                yield Fault(here, "Give `may_differ` for the rule set or for its steps, not both.")
        placed = [((*path, "steps", name), x) for name, x in steps.steps.items()]
        for here, rule in placed or [(path, steps)]:
            if rule.is_empty and steps.is_empty:
                yield Fault(here, "This rule would accept every pair. Add `same: [FIELD, ...]`.")
            elif not pairs(rule) and all(map(self.sources_named, rule.between or steps.between)):
                yield Fault(here, "This rule compares no records. Check `between`.")
        for late, limit in steps.vetoes.never_after.items():
            for field in (late, limit):
                yield from self.field_faults((*path, "vetoes", "never_after", late), field, DATED)

    def _rule_faults(
        self, path: KeyPath, rule: Rule, pairs: list[tuple[str, str]]
    ) -> Iterator[Fault]:
        yield from self.source_faults((*path, "between"), rule.between)
        for i, field in enumerate(rule.same):
            yield from self.field_faults((*path, "same", i), field)
        for key in sorted({"at_most", "missing"} & rule.model_fields_set):
            if not rule.may_differ:
                yield Fault((*path, key), f"`{key}` goes beside `may_differ`.")
        for key in ("within", "no_conflict", "may_differ"):
            for field, limits in getattr(rule, key).items():
                here = (*path, key, field)
                faults = [*self.field_faults(here, field)] or [
                    x
                    for pair in limits
                    for x in self._limit_faults(here, field, pair, limits[pair])
                ]
                yield from faults
                lacking = (x for x in pairs if self.tolerance(field, limits, x) is None)
                if not faults and (pair := next(lacking, None)):
                    yield Fault(here, f"Add a tolerance for `{'+'.join(pair)}`, or a `{DEFAULT}`.")

    def _limit_faults(
        self, path: KeyPath, field: str, pair: str, words: tuple[str, ...]
    ) -> Iterator[Fault]:
        path = path if pair == DEFAULT else (*path, pair)
        named = self.pair_named(pair)
        if pair != DEFAULT and named is None:
            example = f"{self.lists[0]}+{self.lists[-1]}"
            yield Fault(path, f"Name two lists, as `{example}`, or write `{DEFAULT}`.")
            return
        try:
            tolerance = parse_tolerance(self.fields[field], words)
        except ValueError as error:
            yield Fault(path, str(error))
            return
        sides = [set(self.sources_named(x)) for x in named or ()]
        if tolerance.signed and (not sides or sides[0] & sides[1]):
            yield Fault(path, "A range has a direction. Put it under two lists, as `FIRST+SECOND`.")
