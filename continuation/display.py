"""Rich display in Jupyter, for classes in any layer."""


class Displayed:
    __slots__ = ()

    def _repr_html_(self) -> str:
        from continuation.edges.notebook import html

        return html(self)
