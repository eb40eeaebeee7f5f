"""The names of fields, lists and sources, where other keys refer to them."""

from collections.abc import Iterator, Sequence

from undercount.study.section import Fault, KeyPath, did_you_mean
from undercount.study.sources import SourceKeys


class NameKeys(SourceKeys):
    """Looks names up, and words the fault when one is unknown."""

    def sources_named(self, name: str) -> tuple[str, ...]:
        """The sources of the list with this name, or else the source with it; or none."""
        in_list = tuple(x for x in self.sources if self.list_of(x) == name)
        return in_list or ((name,) if name in self.sources else ())

    def source_faults(self, path: KeyPath, names: Sequence[str]) -> Iterator[Fault]:
        """A fault for each name that is neither a list nor a source."""
        known = dict.fromkeys([*self.lists, *self.sources])
        for i, name in enumerate(names):
            if name not in known:
                hint = did_you_mean(name, known) or f" They are: {', '.join(known)}."
                place = (*path, i) if len(names) > 1 else path
                yield Fault(place, f"'{name}' is not a list or a source.{hint}")

    def field_faults(self, path: KeyPath, name: str, types: Sequence[str] = ()) -> Iterator[Fault]:
        """A fault unless the name is that of a field, of one of the types if any are given."""
        if name not in self.fields:
            hint = did_you_mean(name, self.fields) or " Declare it under `fields`."
            yield Fault(path, f"'{name}' is not a field.{hint}")
        elif types and self.fields[name].type not in types:
            yield Fault(path, f"'{name}' must be a field of type {' or '.join(types)}.")
