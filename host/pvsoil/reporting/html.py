"""HTML from templates, which escape everything that they are given."""

from jinja2 import Environment, PackageLoader

from .text import age


def _percent(value: object, digits: int = 1) -> str:
    return f"{value:.{digits}%}" if isinstance(value, (int, float)) else "–"


class Templates:
    """Those in the folder `templates` of a package."""

    def __init__(self, package: str) -> None:
        self._jinja = Environment(loader=PackageLoader(package), autoescape=True, auto_reload=False, trim_blocks=True)
        self._jinja.filters["percent"] = _percent
        self._jinja.filters["amount"] = lambda value: f"{value:,.0f}"
        self._jinja.filters["words"] = lambda text: text.replace("_", " ")
        self._jinja.filters["age"] = age

    def render(self, name: str, **values: object) -> str:
        return self._jinja.get_template(name).render(values)
