"""Stop the C library from handing freed memory back between steps."""


def keep_freed_memory() -> None:
    """glibc returns freed arrays of a few hundred kB to the system, and each step then pays to
    fault their pages in again. Freeing one large block raises that limit; elsewhere it is harmless.
    """
    bytes(31 * 2**20)
