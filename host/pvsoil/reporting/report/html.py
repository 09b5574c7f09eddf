"""A report as one HTML file that needs no other."""

import base64

from ..html import Templates
from .document import Document, Picture


def as_html(document: Document) -> str:
    parts = [
        (type(part).__name__, part, base64.b64encode(part.png).decode() if isinstance(part, Picture) else None)
        for part in document.parts
    ]
    return Templates("pvsoil.reporting").render("report.html", document=document, parts=parts)
