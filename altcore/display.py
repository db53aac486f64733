"""The one door from a result to the layers that present it, which load when it is first opened."""

from types import ModuleType


def presentation() -> ModuleType:
    from altcore.report import door

    return door


class Displayed:
    """Prints in the app's words, and shows as HTML in a notebook. A dataclass needs `repr=False` to keep this."""

    def __repr__(self) -> str:
        return presentation().brief(self).text()

    def _repr_html_(self) -> str:
        return presentation().brief(self).html()
