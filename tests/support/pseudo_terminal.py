"""Apart from `streams`, whose imports would cost a scripted patient seconds."""

import os


class PseudoTerminal:
    """It lies behind a link, so that it can come back under the same name."""

    def __init__(self, path):
        self.path = path
        self.plug()

    def plug(self):
        import tty

        self.board, self._port = os.openpty()
        tty.setraw(self._port)
        os.set_blocking(self.board, False)
        self.path.symlink_to(os.ttyname(self._port))

    def unplug(self):
        if self.path.is_symlink():
            self.path.unlink()
            os.close(self.board)
            os.close(self._port)

    def write(self, data):
        os.write(self.board, data)
