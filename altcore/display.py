"""How results print, and show in a notebook."""


class Displayed:
    """Takes its words from `report.briefs`, so that they are the app's. A dataclass needs `repr=False` to keep them."""

    def __repr__(self) -> str:
        from altcore.report.briefs import brief

        return brief(self).text()

    def _repr_html_(self) -> str:
        from altcore.report.briefs import brief

        return brief(self).html()
