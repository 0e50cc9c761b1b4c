"""The `pyhwr` program."""

import signal


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # no traceback from Ctrl-C while the modules load
    from pyhwr.cli.main import main as run_command_line

    run_command_line()


if __name__ == "__main__":
    main()
