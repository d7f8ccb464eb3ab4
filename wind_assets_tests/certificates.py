"""A self-signed certificate for servers on loopback."""

import subprocess

from wind_assets_tests.stand_ins import HOST


def make_certificate(folder):
    """Return the files of the certificate and of its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test"
    )
    names = ["-addext", f"subjectAltName=IP:{HOST}"]
    subprocess.run(
        [*command.split(), *names, "-out", certificate, "-keyout", key], check=True, capture_output=True
    )
    return certificate, key
