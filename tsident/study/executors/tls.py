"""TLS for Dask. Without it, anyone who can reach a scheduler or a worker can run code as its owner."""

import os
import shlex
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_ROLES = ("scheduler", "worker", "client")
_CERTIFICATES = ("tls_ca_file", *(f"tls_{role}_cert" for role in _ROLES))
_KEYS = tuple(f"tls_{role}_key" for role in _ROLES)  # Optional: a key may be in its certificate's file.


def client_security(address: str) -> Any:
    """What a Dask client would use for someone else's scheduler: the credentials of Dask's own config."""
    import dask
    from distributed import Security
    from distributed.utils import import_term

    loader = dask.config.get("distributed.client.security-loader", None)
    loaded = import_term(loader)({"address": address}) if loader else None
    return loaded or Security()


@contextmanager
def credentials(choice: object, shared_folder: str) -> Iterator[Any]:
    """Dask's `Security` for a cluster that this run starts, or None for no TLS.

    `choice` is false, a mapping of files, or true. True takes the files in Dask's own config if it names any, and
    otherwise makes a key for this run alone, in a folder that the workers can read.
    """
    import dask
    from distributed import Security

    if not choice:
        yield None
    elif isinstance(choice, Mapping):
        yield _with_whole_paths(Security(**{"require_encryption": True, **choice}))
    elif choice is not True:
        raise ValueError(f"security must be true, false or a mapping of certificate files, not {choice!r}")
    elif dask.config.get("distributed.comm.tls.ca-file", None):
        yield _with_whole_paths(Security(require_encryption=True))
    else:
        parent = _whole_path(shared_folder)
        if not os.access(parent, os.W_OK):
            raise ValueError(f"the keys for TLS cannot be written in {parent}: choose another shared_temp_directory")
        with tempfile.TemporaryDirectory(prefix=".tsident-keys-", dir=parent) as folder:
            yield _temporary(Path(folder))


def worker_arguments(security: Any) -> list[str]:
    """The words of a job script that give a worker its credentials."""
    files = {"ca-file": security.tls_ca_file, "cert": security.tls_worker_cert, "key": security.tls_worker_key}
    return [f"--tls-{name} {shlex.quote(path)}" for name, path in files.items() if path]


def _temporary(folder: Path) -> Any:
    """One self-signed certificate for every role. Only its owner can open a temporary folder."""
    from distributed import Security

    try:
        made = Security.temporary()
    except ImportError:
        raise ImportError("TLS needs the package cryptography. In tsident's folder: pip install '.[cluster]'") from None
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    certificate.write_text(made.tls_ca_file)
    key.write_text(made.tls_worker_key)
    files = dict.fromkeys(_CERTIFICATES, str(certificate)) | dict.fromkeys(_KEYS, str(key))
    return Security(require_encryption=True, **files)


def _with_whole_paths(security: Any) -> Any:
    """A job may start in another folder. Dask itself would meet a bad file only once something connects."""
    for name in (*_CERTIFICATES, *_KEYS):
        given = getattr(security, name)
        if given is None and name in _KEYS:
            continue
        if given is None:
            raise ValueError(f"security needs {name}")
        path = _whole_path(str(given))
        if not os.path.isfile(path):  # noqa: PTH113  # Path's own raises on a name that is too long.
            raise ValueError(f"security has {name}, but there is no file {path[:200]}")
        setattr(security, name, path)
    for role in _ROLES:
        try:
            security.get_connection_args(role)
        except OSError as error:
            raise ValueError(f"security has files for the {role} that TLS cannot use: {error}") from None
    return security


def _whole_path(text: str) -> str:
    return str(Path(os.path.expandvars(text)).expanduser().absolute())
