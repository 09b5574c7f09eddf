"""A certificate authority for tests, made with openssl."""

import subprocess

from tests.support.programs import need_program


def make_certificate(folder, name, authority=None):
    """NAME.crt and NAME.key, signed by that authority, or an authority itself."""
    command = [need_program("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-nodes", "-days", "2", "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt"]
    if authority:
        command += ["-CA", f"{authority}.crt", "-CAkey", f"{authority}.key", "-addext", "basicConstraints=CA:FALSE"]
        command += ["-addext", f"subjectAltName=DNS:{name}"]
    else:
        command += ["-addext", "keyUsage=keyCertSign"]  # which Python requires of an authority from 3.13
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
