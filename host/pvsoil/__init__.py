"""The host side of pvsoil: collector, archive and analysis."""
