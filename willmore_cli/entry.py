"""What can end any command from outside: a signal, or a lack of memory. Loading numpy is already exposed to both."""

from .interrupts import interrupts
from .memory import is_exhausted, load_blas
from .terminal import CANNOT_WRITE, accept_any_text, interrupted_code, say


def main(argv: list[str] | None = None) -> int:
    with interrupts.caught():
        accept_any_text()
        try:
            with interrupts.allowed():
                load_blas()
                from .commands import command
            return command(argv)
        except (KeyboardInterrupt, Exception) as error:
            if isinstance(error, KeyboardInterrupt) or interrupts.pending:  # libraries turn it into errors of their own
                say("Interrupted. Nothing was written.")
                return interrupted_code()
            if not is_exhausted(error):
                raise
        # Only here has the error let go of the arrays.
        say("Out of memory. Nothing was written. Allow more, or take a coarser mesh, or for a run fewer --frames.")
        return CANNOT_WRITE
