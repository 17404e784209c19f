"""Run as a program, this succeeds only where Qt can open an OpenGL window."""

from qtpy.QtGui import QGuiApplication, QOpenGLContext

if __name__ == "__main__":
    application = QGuiApplication([])
    raise SystemExit(application.platformName() == "offscreen" or not QOpenGLContext().create())
