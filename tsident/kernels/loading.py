"""Having a study's kernels ready before its workers start. numba is imported only if there is work for it."""

from collections.abc import Callable, Iterable

from tsident.kernels import cache


def prepare(modules: Iterable[str], note: Callable[[str], None]) -> None:
    """Compile those of the named kernel modules that no earlier process has, and say so through `note`."""
    pending = [name for name in sorted(set(modules)) if not cache.is_complete(name)]
    if not pending:
        return
    note("Compiling the likelihood kernels. This happens once, and takes some seconds.")
    cache.prune()
    from tsident.kernels import jit

    for name in pending:
        kernels = jit.compile_module(name)
        if all(kernel.stored for kernel in kernels):
            cache.mark_complete(name)
    if not all(map(cache.is_complete, pending)):
        note(
            f"The compiled kernels could not be kept in {cache.root()}, so the next run will compile them again. "
            f"If that disk is full, free some space or set {cache.VARIABLE} to another folder."
        )


def load(modules: Iterable[str]) -> None:
    """Bring the named modules' kernels into this process now, rather than on first use."""
    from tsident.kernels import jit

    for name in sorted(modules):
        jit.compile_module(name)
