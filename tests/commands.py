"""Run ``ism`` in this process, so that kernels are loaded once."""

from typer.testing import CliRunner

from napari_ism.cli.main import app


def run(*words, status=0):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result
