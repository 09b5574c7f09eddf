"""The name under which the manual first gave `pvsoil.lab`. Programs that import it keep working."""

import sys

from ..lab import adhesion, curves, diode, mass, spectra

for _module in (adhesion, curves, diode, mass, spectra):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
