"""The templates, which escape everything that they are given."""

from typing import Any

from jinja2 import Environment, PackageLoader

from ..text import age

_templates = Environment(loader=PackageLoader(__package__), autoescape=True, auto_reload=False, trim_blocks=True)
_templates.filters["percent"] = lambda value, digits=1: (
    f"{value:.{digits}%}" if isinstance(value, (int, float)) else "–"
)
_templates.filters["amount"] = lambda value: f"{value:,.0f}"
_templates.filters["words"] = lambda text: text.replace("_", " ")
_templates.filters["age"] = age


def render(name: str, **values: Any) -> str:
    return _templates.get_template(name).render(values)
