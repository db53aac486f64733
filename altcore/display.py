"""The one door from a result to the layers that present it or fit its data again. They load when it opens."""

from types import ModuleType


def upper_layers() -> ModuleType:
    from altcore.report import door

    return door


class Displayed:
    """Prints in the app's words, and shows as HTML in a notebook. A dataclass needs `repr=False` to keep this."""

    def __repr__(self) -> str:
        return upper_layers().brief(self).text()

    def _repr_html_(self) -> str:
        return upper_layers().brief(self).html()
