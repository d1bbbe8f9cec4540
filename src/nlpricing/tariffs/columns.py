"""Find the columns on which a tariff depends among those that there are."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from nlpricing.common.errors import SettingsError
from nlpricing.common.naming import argument
from nlpricing.model.schedule import Picker
from nlpricing.samples.labels import label_key, listing


@dataclass(frozen=True)
class ColumnFinder:
    """Calling it gives a picker's column. A name that is absent stays: no row may need it."""

    names: Sequence[Hashable]
    labels_in: Callable[[Hashable], set[str]]
    """The keys of a column's labels."""
    dates: Sequence[Hashable] = ()
    """The columns that hold dates or months, the likeliest first."""
    mend: str = ""

    def __call__(self, picker: Picker) -> Hashable:
        if picker.name is not None:
            return picker.name if picker.name in self.names else self._spelled(picker.name)
        if picker.holds == "labels":
            return self._holding(picker.labels)
        if not self.dates:
            raise SettingsError(
                "The tariff's seasons go by months, and no column gives each row's month. "
                + (self.mend or f"Name the column of dates, with {argument('date')} or `by:`.")
            )
        return self.dates[0]

    def _spelled(self, name: Hashable) -> Hashable:
        return next((own for own in self.names if label_key(own) == label_key(name)), name)

    def _holding(self, labels: Sequence[Hashable]) -> Hashable:
        """Take the column with the largest share of these labels, so that any other is named."""
        keys, scores = set(map(label_key, labels)), {}
        for name in self.names:
            own = self.labels_in(name)
            # Small numbers turn up in many columns by chance.
            telling = {key for key in own & keys if not key.isdigit()}
            if own and (share := len(own & keys) / len(own)) and (telling or share > 0.5):
                scores[name] = share, len(own & keys)
        best = [name for name, score in scores.items() if score == max(scores.values())]
        if len(best) == 1:
            return best[0]
        found = f"the columns {listing(best)} all hold" if best else "no column holds"
        mend = (not best and self.mend) or (
            "Add it, or spell the labels as the table does. "
            * (not best)
            + f"Name the column that holds the class with {argument('group')}, or with `by:` in "
            "the file if all classes have one demand."
        )
        raise SettingsError(
            f"There are tariffs for the classes {listing(labels)}, and {found} those labels. {mend}"
        )
